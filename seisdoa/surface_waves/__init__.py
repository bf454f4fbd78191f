"""Dispersion curves of Rayleigh and Love waves, from the covariance of ambient noise."""

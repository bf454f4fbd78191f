"""Checking and estimating the azimuths of horizontal channels from the data."""

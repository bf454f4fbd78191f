"""The experiments of the SSFNS paper, as seeded Monte Carlo trials that produce tables."""

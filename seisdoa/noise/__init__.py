"""The measured noise: its cross-spectral matrix, and how well whitening suppresses it."""

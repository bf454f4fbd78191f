"""The choice of the band, the window and the slowness range from quick scans of the data."""

"""Select the channels, window, band and slowness range before any samples are read."""

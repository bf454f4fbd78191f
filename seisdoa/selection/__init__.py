"""Which channels, window, band and slownesses? All is settled before a sample is read."""

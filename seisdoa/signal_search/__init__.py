"""Which band, window and slowness range? Quick scans settle what the user left open."""

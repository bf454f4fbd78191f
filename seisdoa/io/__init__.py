"""Access to files and data centres. This is the only layer that reads ObsPy objects."""

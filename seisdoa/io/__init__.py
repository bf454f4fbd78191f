"""Files and data centres: the only layer that reads ObsPy objects."""

"""The geometry of an array: its sites, its channels and its place on the globe."""

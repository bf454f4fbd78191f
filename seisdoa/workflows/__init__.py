"""The public functions, one file each. They connect the stages of processing."""

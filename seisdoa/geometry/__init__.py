"""Where the sensors are, where to look, and what a plane wave from there looks like."""

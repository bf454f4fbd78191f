"""The results of each command, their descriptions in words, and their files."""

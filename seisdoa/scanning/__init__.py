"""Sliding windows over continuous data: the tuned path."""

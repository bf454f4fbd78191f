"""Detections: the signals in a scan, with their onsets and directions."""

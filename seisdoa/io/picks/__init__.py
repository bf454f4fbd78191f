"""Readers for detections and picks."""

"""Definitions that every layer shares: errors, limits, times, units and processing notes."""

"""Beams in the time domain: the traces are aligned on a wave and stacked."""

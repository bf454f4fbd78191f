"""Waveforms from files, archives and ObsPy streams."""

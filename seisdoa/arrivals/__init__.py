"""From the spectra of windows to arrivals: sensor checks, the background, methods and warnings."""

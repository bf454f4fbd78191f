"""From raw samples to spectra: screening, gain correction, filtering and the Fourier transform."""

"""The least-squares fit of waves to spectra: whitening, search, refinement, tests and errors.

Spectra have the shape (window, frequency, channel, snapshot), and all windows are fitted at once.
For a single window, the first axis may be left out.
"""

"""Figures. Each function draws on `ax`, or on new axes, and returns them. None uses the network.

Where a plot needs a map or polar axes and is given plain ones, it replaces them in place.
"""

from seisdoa.plots.arrays import plot_response
from seisdoa.plots.maps import plot_map
from seisdoa.plots.overview import plot_overview
from seisdoa.plots.panels import plot_layout, plot_slowness, plot_spectrum, plot_traces
from seisdoa.plots.scans import plot_bands, plot_scan
from seisdoa.plots.surveys import plot_mislocation, plot_survey_map

__all__ = [
    "plot_bands",
    "plot_layout",
    "plot_map",
    "plot_mislocation",
    "plot_overview",
    "plot_response",
    "plot_scan",
    "plot_slowness",
    "plot_spectrum",
    "plot_survey_map",
    "plot_traces",
]

"""Figures. Each function draws on `ax`, or on new axes, and returns them. None uses the network.

A plot that needs map or polar axes replaces any Cartesian axes that it is given.
"""

from seisdoa.plots.arrays import plot_response
from seisdoa.plots.dispersion import plot_dispersion
from seisdoa.plots.events import plot_events
from seisdoa.plots.maps import plot_map
from seisdoa.plots.motion import plot_particle_motion
from seisdoa.plots.overview import plot_overview
from seisdoa.plots.panels import plot_frequency, plot_layout, plot_noise, plot_spectrum
from seisdoa.plots.scans import plot_bands, plot_scan
from seisdoa.plots.slowness import plot_slowness
from seisdoa.plots.surveys import plot_mislocation, plot_survey_map
from seisdoa.plots.traces import plot_traces
from seisdoa.plots.vespagrams import plot_vespagram

__all__ = [
    "plot_bands",
    "plot_dispersion",
    "plot_events",
    "plot_frequency",
    "plot_layout",
    "plot_map",
    "plot_mislocation",
    "plot_noise",
    "plot_overview",
    "plot_particle_motion",
    "plot_response",
    "plot_scan",
    "plot_slowness",
    "plot_spectrum",
    "plot_survey_map",
    "plot_traces",
    "plot_vespagram",
]

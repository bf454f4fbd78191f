"""ObsPy's Bartlett beam, as an independent answer."""

import numpy as np


def obspy_scan(stream, positions_km, step_s_km, band_hz=(0.5, 4)):
    """For 4 s windows every 2 s: slowness times exp(i back-azimuth), and the semblance."""
    from obspy.signal.array_analysis import array_processing

    stream = stream.copy()
    for trace, (east, north, _) in zip(stream, positions_km, strict=True):
        trace.stats.coordinates = {"x": east, "y": north, "elevation": 0.0}
    span = max(t.stats.starttime for t in stream), min(t.stats.endtime for t in stream)
    grid = (-0.4, 0.4, -0.4, 0.4, step_s_km)
    found = array_processing(stream, 4, 0.5, *grid, -1e9, -1e9, *band_hz, *span, 0, coordsys="xy")
    return found[:, 4] * np.exp(1j * np.radians(found[:, 3])), found[:, 1]

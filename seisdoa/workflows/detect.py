"""Listing the signals in a scan."""

from typing import Any

import pandas
import xarray

from seisdoa.detection.detections import find_detections
from seisdoa.options import parse
from seisdoa.options.keywords import with_options
from seisdoa.options.verbs import DETECT, DetectOptions
from seisdoa.results.detections import detection_table
from seisdoa.results.scan import by_band


@with_options(DETECT)
def detect(scan: xarray.Dataset, **options: Any) -> pandas.DataFrame:
    """List the signals that stand above the background of a scan.

    Parameters
    ----------
    scan
        What `seisdoa.scan` or `seisdoa.load_scan` returned.
    **options

    Returns
    -------
    pandas.DataFrame
        A row for each signal, with its ``onset``, its ``snr_db`` on the beam, and the direction of
        the window with the highest detection score. If the scan had an event, ``label`` names the
        phase that it fits.

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, _ = seisdoa.demo_data()  # synthetic records
    >>> table = seisdoa.scan(stream, stations, window=4, band=(0.5, 4), method="cbf")
    >>> round(float(seisdoa.detect(table).back_azimuth_deg[0]))
    152
    """
    parsed = parse(DetectOptions, options)
    return detection_table(find_detections(by_band(scan), parsed), scan, parsed)

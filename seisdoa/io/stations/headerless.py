"""Infer the columns of a station list that has no headings."""

import re
from itertools import islice

import numpy as np

from seisdoa.common import limits
from seisdoa.common.notation import parse_quantity
from seisdoa.common.notes import MIN_SENSORS, Notes
from seisdoa.io.tables.cells import Sheet

Cells = tuple[str, ...]  # These are the cells of one column.

NUMBER = re.compile(r"[-+]?[\d.,:]*\d")
_COORDINATE = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([Ee][-+]?\d\d?|°?[NSEW]?)")
_FRACTION = re.compile(r"[.,]\d")
_MAX_ARRAY_WIDTH_DEG = 15  # No array spans more degrees of arc.
_CLUSTER_RATIO = 50  # Local coordinates seldom have their origin this many array radii away.
_FDSN_HEADINGS_BY_COUNT = {
    8: "network station latitude longitude elevation_m sitename start end",
    17: "network station location channel latitude longitude elevation_m depth_m azimuth dip "
    "sensordescription scale scalefreq scaleunits samplerate start end",
}


def infer_headings(sheet: Sheet, notes: Notes) -> list[str] | None:
    """Recognise FDSN text, or codes followed by two coordinates and perhaps an elevation."""
    lines = map(sheet.cells, range(len(sheet.lines)))
    filled = (cells for cells in lines if any(cells) and not cells[0].startswith("#"))
    rows = list(islice(filled, limits.SENSORS))
    if len(rows) < MIN_SENSORS or len(set(map(len, rows))) > 1:
        return None
    if sheet.delimiter == "|" and len(rows[0]) in _FDSN_HEADINGS_BY_COUNT:
        return _FDSN_HEADINGS_BY_COUNT[len(rows[0])].split()
    columns = list(zip(*rows, strict=True))
    while not any(columns[-1]):
        columns.pop()
    has_network = max(map(len, columns[0])) <= 2
    for recognise in (_as_degrees, _as_metres):
        for codes in (["station"], ["network", "station"])[: 1 + has_network]:
            pair, rest = columns[len(codes) : len(codes) + 2], columns[len(codes) + 2 :]
            is_numeric = all(_COORDINATE.fullmatch(cell) for cells in pair for cell in cells)
            if len(pair) < 2 or len(rest) > 1 or not is_numeric:
                continue
            if axes := recognise(columns[len(codes) - 1], pair):
                last = ["elevation" if all(map(NUMBER.fullmatch, c)) else "remark" for c in rest]
                headings = [*codes, *axes, *last]
                warning = f"{sheet.name} has no headings, and was read as {', '.join(headings)}."
                notes.warn(warning + (_unit_assumption(pair) if recognise is _as_metres else ""))
                return headings
    return None


def _as_degrees(codes: Cells, pair: list[Cells]) -> list[str] | None:
    """Return the headings of two columns if they are plausible as the degrees of one array.

    Points that surround the origin are offsets, since no array lies at 0°N, 0°E.
    """
    values = _values(pair)
    if np.abs(values).max() > 360 or not all(any(map(_FRACTION.search, c)) for c in pair):
        return None
    centre = np.median(values, axis=0)
    radius = np.median(np.linalg.norm(values - centre, axis=1))
    is_cluster = np.linalg.norm(centre) > _CLUSTER_RATIO * radius  # This allows for stray rows.
    surrounds_origin = (values.min(axis=0) <= 0).all() and (values.max(axis=0) >= 0).all()
    is_longitude_first = np.abs(values[:, 0]).max() > 90 or pair[0][0].endswith(("E", "W"))
    latitudes, longitudes = values.T[::-1] if is_longitude_first else values.T
    longitude_span = min(np.ptp((longitudes + cut) % 360) for cut in (0, 180))
    width_deg = max(np.ptp(latitudes), longitude_span * np.cos(np.radians(latitudes)).min())
    fits_one_array = is_cluster or (width_deg <= _MAX_ARRAY_WIDTH_DEG and not surrounds_origin)
    if not fits_one_array or np.median(np.abs(latitudes)) > 90:
        return None
    return ["longitude", "latitude"] if is_longitude_first else ["latitude", "longitude"]


def _as_metres(codes: Cells, pair: list[Cells]) -> list[str] | None:
    """Return the headings of two columns if they are plausible as the offsets of named sensors."""
    cells = [*pair[0], *pair[1]]
    has_names = len(set(codes)) == len(codes) and not any(map(_is_measurement, codes))
    # Three rows of whole numbers are too little evidence that a file lists positions.
    has_evidence = len(codes) > MIN_SENSORS or any(map(_FRACTION.search, cells))
    is_plain = not any(parse_quantity(cell, None)[1] for cell in cells)
    return ["east_m", "north_m"] if has_names and has_evidence and is_plain else None


def _is_measurement(code: str) -> bool:
    """Return whether text is a negative or fractional number, as in a list of x, y and z alone."""
    return bool(re.fullmatch(r"-[\d.,]+|\d*[.,]\d*[1-9]\d*([Ee][-+]?\d+)?", code))


def _unit_assumption(pair: list[Cells]) -> str:
    return (
        " The positions were assumed to be metres east and north, which makes the array "
        f"{np.ptp(_values(pair), axis=0).max():.4g} m wide. If they are not, add a header row such "
        "as station,east_km,north_km or station,latitude,longitude."
    )


def _values(pair: list[Cells]) -> np.ndarray:
    return np.array([[parse_quantity(cell, None)[0] for cell in cells] for cells in pair]).T

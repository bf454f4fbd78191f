"""Interpret the column headings that only tables of detections and picks have."""

import re
from collections.abc import Collection

from seisdoa.io.tables.headings import Column, normalise_heading, parse_heading

_ERROR = "(?:error|err|uncertainty|uncert|unc|sigma|stdev|stddev|std|sd)"
_SECOND, _DEGREE = "(?:s|sec|seconds?)", "(?:deg|degrees?)"
_PER_SECOND = f"(?:per)?{_SECOND}|ps"
# Each quantity has its names, and its units with their spellings.
_QUANTITIES = {
    "onset": (
        "(?:onset|arrival|arr|pick|phase|detection)(?:date)?(?:time)?|time|t",
        {"s": _SECOND, "ms": "ms|msec", "": "utc|gmt|iso"},
    ),
    "back_azimuth": ("backazimuth|backazim|backazi|backaz|bazi|baz", {"deg": _DEGREE}),
    "slowness": (
        "(?:horizontal|apparent)?(?:slowness|slow|slo)|rayparameter",
        {"s/km": f"{_SECOND}(?:per)?km", "s/deg": f"{_SECOND}(?:per)?{_DEGREE}", "s/m": "sm|sperm"},
    ),
    "velocity": (
        "(?:trace|apparent|app|phase)?(?:velocity|vel|speed)|vapp",
        {"km/s": f"km(?:{_PER_SECOND})", "m/s": f"m(?:{_PER_SECOND})"},
    ),
}
_OTHERS = {
    "array": "array(?:name|code|id)?",
    "phase": "i?phase(?:name|hint|type|code)?",
    "wave_type": "wavetype",
    "synthetic": "synthetic",
    "peak_time": "peaktime",
    "windows": "windows",
    "scan": "unusedchannels",  # Only the CSV file of a scan has this column.
}
# The place and the time of an event must never be taken for those of a pick.
OF_EVENT = re.compile("event|origin|source|epicent|hypocent|focal|ev(la|lo|dp)|ot(ime)?$")


def parse_pick_heading(heading: str, meanings: Collection[str]) -> Column:
    """Read the heading of a pick's measurement, or else one of `meanings` as other tables do.

    A slowness in s/deg has a meaning of its own, since a table may give both units.

    >>> column = parse_pick_heading("Slowness error (s/°)", [])
    >>> column.meaning, column.unit
    ('slowness_s_deg_error', 's/deg')
    """
    word = normalise_heading(re.sub("/ ?°", "/deg", heading).replace("±", "error"))
    if OF_EVENT.match(word) or re.search(r"(utc|gmt) ?[-+]", heading.lower()):
        return Column(heading)
    for meaning, pattern in _OTHERS.items():
        if re.fullmatch(pattern, word):
            return Column(heading, meaning)
    shared = parse_heading(re.sub(r"(?i)^\W*array", "", heading), meanings)
    if shared.meaning:
        shared.heading = heading
        return shared
    for meaning, (names, units) in _QUANTITIES.items():
        for unit, spelling in (("", ""), *units.items()):
            error = f"({_ERROR})?"
            if found := re.fullmatch(
                f"{error}(?:{names}){error}(?:in)?(?:{spelling}){error}", word
            ):
                key = "slowness_s_deg" if unit == "s/deg" else meaning
                return Column(heading, key + "_error" * any(found.groups()), unit)
    return Column(heading)

"""What a column's heading means. One table serves stations and events."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "cm": 0.01}

_MEANINGS = {
    "network": "network net networkcode netcode knetwk",
    "station": "station sta stn stationcode stacode stationid stncode staid kstnm",
    "site": "stationname site sitecode siteid code",
    "sensor": "sensor sensorid element node receiver",
    "location": "location loc locationcode loccode locid locationid khole",
    "channel": "channel cha chan channelcode kcmpnm",
    "id": "id eventid evid eqid emscid publicid unid",
    "name": "name sitename place eventlocationname region regionname flynnregion",
    "latitude": "latitude lat stla evla breite latitud",
    "longitude": "longitude lon long lng stlo evlo lange laenge longitud",
    "east": "east easting eastings deast",
    "north": "north northing northings dnorth",
    "x": "x dx",
    "y": "y dy",
    "zone": "zone utmzone",
    "epsg": "epsg epsgcode crs srid",
    "elevation": "elevation elev ele elv stel altitude alt height z hohe hoehe",
    "depth": "depth dep evdp stdp burial burialdepth edepth",
    "dip": "dip",
    "scale": "scale",
    "rate": "samplerate samplingrate",
    "start": "starttime start startdate ondate",
    "end": "endtime end enddate offdate",
    "date": "date",
    "time": "time datetime timestamp otime ot utc gmt",
    "offset": "timezone tz utcoffset",
    "year": "year yr yyyy",
    "month": "month mon mo",
    "day": "day",
    "ordinal": "doy jday julday julianday dayofyear",
    "hour": "hour hr hh",
    "minute": "minute min mi",
    "second": "second sec ss",
    "magnitude": "magnitude mag",
}
_ALIASES = {alias: meaning for meaning, words in _MEANINGS.items() for alias in words.split()}
_BEFORE = (
    "station|sensor|site|sta|gps|wgs84|utm|local(?!time|date)|rel|relative|offset|decimal|"
    "event|origin|source|epicent(?:re|er|ral)|hypocent(?:re|er|ral)|focal"
)
# What may follow a heading of each kind, and the unit or the side that it stands for.
_LENGTHS = {
    "m|meters?|metres?|masl": "m",
    "km|kilomet(?:er|re)s?": "km",
    "ft|feet": "ft",
    "cm": "cm",
    "in|a?m?sl|offset|coord(?:inate)?|utm|local|rel(?:ative)?": "",
}
_ANGLES = {
    "min(?:utes?)?": "minutes",
    "sec(?:onds?)?": "seconds",
    "rad(?:ians?)?": "radians",
    "in|dec(?:imal)?|deg(?:rees?)?|dd|dms|wgs84": "",
    "n(?:orth)?": "N",
    "s(?:outh)?": "S",
    "e(?:ast)?": "E",
    "w(?:est)?": "W",
}
_TIMES = {"utc|gmt|ut|z|iso(?:8601)?|hhmmss+|hhmm|yyyymmdd": ""}
_AFTER = {
    **dict.fromkeys(("east", "north", "x", "y", "elevation", "depth"), _LENGTHS),
    **dict.fromkeys(("latitude", "longitude"), _ANGLES),
    **dict.fromkeys(("date", "time", "start", "end"), _TIMES),
    "dip": {"deg(?:rees?)?": ""},
    "rate": {"hz|sps": ""},
}
# Beside a column with a plainer heading, these may mean something else.
_LOOSE = ("stationid", "staid", "z", "ot", "utc", "gmt", "timestamp", "startdate", "enddate")
_IN_KM = ("deast", "dnorth")  # as the CSS 3.0 schema defines them
# An unused column with one of these words could change a position or a time, unless it is an error
# or a remark on one.
_COULD_MATTER = re.compile(
    "^lat|^lon|latitude|longitude|east|north|elev|altitude|height|depth|offset|shift|correct|datum|"
    "zone|hemis|time|date|clock|delay|static|unit|^dz$"
)
_HARMLESS = re.compile(
    "error|err$|^err|uncert|sigma|std|fix|type|source|update|lddate|creat|modif|author|scale|azimuth|gain|"
    "sensitiv|serial|number|^no$|^nr$|^n$|index|^id$|^unnamed"
)


@dataclass(frozen=True)
class Column:
    """``meaning`` is empty where the heading is unknown, and ``unit`` where it gives none."""

    heading: str
    meaning: str = ""
    unit: str = ""
    loose: bool = False  # it gives way to another column of the same meaning

    @property
    def key(self) -> str:
        """Minutes and seconds of arc may have columns of their own."""
        return (
            f"{self.meaning} {self.unit}" if self.unit in ("minutes", "seconds") else self.meaning
        )

    @property
    def is_harmless(self) -> bool:
        return bool(_HARMLESS.search(squashed(self.heading)))

    @property
    def could_matter(self) -> bool:
        return bool(_COULD_MATTER.search(squashed(self.heading))) and not self.is_harmless


def squashed(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", heading).lower())


def column_of(heading: str, meanings: Collection[str]) -> Column:
    """
    >>> column_of("Station Longitude (°W)", ["longitude"]).unit, column_of("dep/km", ["depth"]).unit
    ('W', 'km')
    """
    whole = squashed(heading)
    if re.search(r"(utc|gmt) ?[-+]", heading.lower()):  # a time in another zone
        return Column(heading)
    for word in dict.fromkeys([whole, re.sub(f"^(?:{_BEFORE})+", "", whole)]):
        for length in range(len(word), 0, -1):
            alias, rest = word[:length], word[length:]
            meaning = _ALIASES.get(alias, "")
            if meaning in meanings and (unit := _unit(rest, _AFTER.get(meaning, {}))) is not None:
                unit = unit or ("km" if alias in _IN_KM else "")
                return Column(heading, meaning, unit, alias in _LOOSE or word != whole)
    return Column(heading)


def _unit(rest: str, words: dict[str, str]) -> str | None:
    """The one unit among the words that make up `rest`, or None if it is anything else."""
    if not rest:
        return ""
    for pattern, unit in words.items():
        if found := re.match(pattern, rest):
            further = _unit(rest[found.end() :], words)
            if further is not None and not (unit and further):
                return unit or further
    return None

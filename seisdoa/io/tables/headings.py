"""Interpret the column headings of station and event tables."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, field

_ALIASES_BY_MEANING = {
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
    "east": "east easting eastings deast rechtswert",
    "north": "north northing northings dnorth hochwert",
    "x": "x dx",
    "y": "y dy",
    "zone": "zone utmzone",
    "epsg": "epsg epsgcode crs srid",
    "elevation": "elevation elev ele elv stel altitude alt height z hohe hoehe",
    "depth": "depth dep evdp stdp burial burialdepth edepth",
    "dip": "dip",
    "scale": "scale",
    "units": "scaleunits scaleunit inputunits",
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
_MEANING_BY_ALIAS = {
    alias: meaning for meaning, aliases in _ALIASES_BY_MEANING.items() for alias in aliases.split()
}
_PREFIXES = (
    "station|sensor|site|sta|gps|wgs84|utm|local(?!time|date)|rel|relative|offset|decimal|"
    "event|origin|source|epicent(?:re|er|ral)|hypocent(?:re|er|ral)|focal"
)
# These map each word that may follow an alias to the unit or hemisphere that it states, if any.
_LENGTH_SUFFIXES = {
    "m|meters?|metres?|masl": "m",
    "km|kilomet(?:er|re)s?": "km",
    "ftus|(?:us)?(?:survey)?(?:ft|feet|foot)": "ft",
    "cm": "cm",
    "in|a?m?sl|offset|coord(?:inate)?|utm|local|rel(?:ative)?": "",
}
_ANGLE_SUFFIXES = {
    "min(?:utes?)?": "minutes",
    "sec(?:onds?)?": "seconds",
    "rad(?:ians?)?": "radians",
    "in|dec(?:imal)?|deg(?:rees?)?|dd|dms|wgs84": "",
    "n(?:orth)?": "N",
    "s(?:outh)?": "S",
    "e(?:ast)?": "E",
    "w(?:est)?": "W",
}
_TIME_SUFFIXES = {"utc|gmt|ut|z|iso(?:8601)?|hhmmss+|hhmm|yyyymmdd": ""}
_LENGTHS, _ANGLES = ("east", "north", "x", "y", "elevation", "depth"), ("latitude", "longitude")
COORDINATES = _LENGTHS + _ANGLES
_SUFFIXES = {
    **dict.fromkeys(_LENGTHS, _LENGTH_SUFFIXES),
    **dict.fromkeys(_ANGLES, _ANGLE_SUFFIXES),
    **dict.fromkeys(("date", "time", "start", "end"), _TIME_SUFFIXES),
    "dip": {"deg(?:rees?)?": ""},
    "rate": {"hz|sps": ""},
}
# In a heading such as "X (north)" or "Easting Y", the direction decides and the letter does not.
_AXIS_LETTER = re.compile("^[xy](?=east|north)|(?:(?<=^east)|(?<=^north)|(?<=[th]ing))[xy]")
# These aliases may mean something else if another column has a more specific heading.
_FALLBACKS = ("stationid", "staid", "z", "ot", "utc", "gmt", "timestamp", "startdate", "enddate")
# A column with one of these words could change a position or a time, unless it is also _HARMLESS.
_COULD_MATTER = re.compile(
    "^lat|^lon|latitude|longitude|east|north|elev|altitude|height|depth|offset|shift|correct|datum|"
    "zone|hemis|time|date|clock|delay|static|unit|^dz$"
)
_HARMLESS = re.compile(
    "error|err$|^err|uncert|sigma|std|fix|type|source|update|lddate|creat|modif|author|scale|azimuth|gain|"
    "sensitiv|serial|number|^no$|^nr$|^n$|index|^id$|^unnamed"
)


@dataclass
class Column:
    """A table column. Its ``meaning`` and ``unit`` are empty if they are not known."""

    heading: str
    meaning: str = ""
    unit: str = ""
    is_fallback: bool = False  # Another column with the same meaning takes precedence.
    may_be_hemisphere: bool = False  # Its compass letters follow a coordinate, but are not used.
    values: list[str] = field(default_factory=list)  # Blank cells are omitted.

    @property
    def key(self) -> str:
        """Return the meaning, qualified for a separate column of arc minutes or seconds."""
        return self.meaning + (f" {self.unit}" if self.unit in ("minutes", "seconds") else "")

    @property
    def is_harmless(self) -> bool:
        """Return whether the heading names an uncertainty, a remark or other auxiliary data."""
        return bool(_HARMLESS.search(normalise_heading(self.heading)))

    @property
    def could_matter(self) -> bool:
        is_suspect = self.may_be_hemisphere or _COULD_MATTER.search(normalise_heading(self.heading))
        return bool(is_suspect) and not self.is_harmless


def normalise_heading(heading: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", heading).lower())


def parse_heading(heading: str, meanings: Collection[str]) -> Column:
    """Read a heading as optional prefixes, an alias of one of `meanings`, and optional suffixes.

    >>> parse_heading("Station Longitude (°W)", ["longitude"]).unit
    'W'
    """
    if re.search(r"(utc|gmt) ?[-+]", heading.lower()):  # The times are in another time zone.
        return Column(heading)
    whole = _AXIS_LETTER.sub("", normalise_heading(heading))
    for word in dict.fromkeys([whole, re.sub(f"^(?:{_PREFIXES})+", "", whole)]):
        for length in range(len(word), 0, -1):
            alias, suffix = word[:length], word[length:]
            meaning = _MEANING_BY_ALIAS.get(alias, "")
            if meaning in meanings and (unit := _stated_unit(suffix, meaning)) is not None:
                if alias in ("deast", "dnorth"):  # The CSS 3.0 schema defines these in km.
                    unit = unit or "km"
                return Column(heading, meaning, unit, alias in _FALLBACKS or word != whole)
    return Column(heading)


def _stated_unit(suffix: str, meaning: str) -> str | None:
    """Return the unit in `suffix` ("" for none), or None if it has two units or an unknown word."""
    if not suffix:
        return ""
    for pattern, unit in _SUFFIXES.get(meaning, {}).items():
        if found := re.match(pattern, suffix):
            later_unit = _stated_unit(suffix[found.end() :], meaning)
            if later_unit is not None and not (unit and later_unit):
                return unit or later_unit
    return None

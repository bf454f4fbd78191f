"""Station metadata, from StationXML, FDSN text, CSV or SAC headers, as one kind of record."""

import io
import math
import re
import warnings
from dataclasses import dataclass
from typing import Any

from seisdoa.errors import InputError
from seisdoa.io.files import PathLike, read_bytes
from seisdoa.io.text import Row, decode, is_xml, read_table

VERTICAL_DIP_DEG = 80  # a channel this steep is a vertical one, set up a little askew
_NO_ELEVATION = (-999.0, -9999.0, -12345.0, -99999.0, 9999.0)
_OPEN_EPOCH = re.compile(r"(?<![\d.:,])(2[3-9]|[3-9]\d)\d\d(?!\d)")  # ends in 2599, or so
_COLUMNS = {
    "network": "network net networkcode netcode",
    "station": "station sta stn stationcode stacode",
    "location": "location loc locationcode loccode locid locationid",
    "channel": "channel cha chan channelcode",
    "latitude": "latitude lat stla latn latitudedegn",
    "longitude": "longitude lon long lng stlo lone longitudedege",
    "east_m": "eastm east eastingm easting xm",
    "north_m": "northm north northingm northing ym",
    "elevation_m": "elevationm elevation elev elevm stel altitude altitudem alt height heightm",
    "elevation_km": "elevationkm elevkm",
    "elevation_ft": "elevationft elevft elevationfeet",
    "depth_m": "depthm depth",
    "dip": "dip",
    "scale": "scale",
    "rate": "samplerate samplingrate",
    "start": "starttime start",
    "end": "endtime end",
}
_NEEDS = (("station", "latitude", "longitude"), ("station", "east_m", "north_m"))


@dataclass(frozen=True)
class Sensor:
    """One epoch of one sensor. A code that is None matches any.

    ``position`` is (latitude, longitude), or (east, north) in metres where ``local``.
    ``height_m`` is elevation minus burial depth.
    """

    network: str | None
    station: str
    location: str | None
    channel: str | None
    position: tuple[float, float]
    height_m: float | None = None
    local: bool = False
    start: float = -math.inf
    end: float = math.inf
    dip: float | None = None
    sensitivity: float | None = None
    response: Any = None
    rate_hz: float | None = None

    @property
    def id(self) -> str:
        codes = (self.network, self.station, self.location, self.channel)
        return ".".join(code or "" for code in codes)

    def differs_from(self, other: "Sensor") -> bool:
        """Whether two epochs differ in anything that bears on a direction."""
        names = ("position", "height_m", "dip", "sensitivity")
        return any(getattr(self, name) != getattr(other, name) for name in names)


def read_stations(stations: PathLike | Any) -> list[Sensor]:
    """The sensors of a file or an ObsPy inventory."""
    if hasattr(stations, "networks"):
        sensors = _from_inventory(stations)
    else:
        sensors = parse_stations(read_bytes(stations), str(stations))
    if not sensors:
        raise InputError("The station metadata lists no station.")
    return sensors


def parse_stations(content: bytes, name: str) -> list[Sensor]:
    if not (is_xml(content) or (content[6:7] == b"V" and content[:6].isdigit())):  # dataless SEED
        columns = dict(_COLUMNS)
        text = decode(content)
        try:
            rows = read_table(text, name, columns, _NEEDS)
        except InputError:  # "name" and "code" mean the station only where nothing else does
            columns["station"] += " name code stationname site"
            rows = read_table(text, name, columns, _NEEDS)
        return [_from_row(row) for row in rows]
    from obspy import read_inventory

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _from_inventory(read_inventory(io.BytesIO(content.lstrip())))
    except Exception as error:  # ObsPy's readers raise all kinds
        raise InputError(f"{name} is not StationXML, or is cut short.") from error


def _height(elevation_m: float | None, depth_m: float | None = None) -> float | None:
    if elevation_m is None or not -12_000 < elevation_m < 50_000 or elevation_m in _NO_ELEVATION:
        return None
    buried = depth_m is not None and abs(depth_m) < 12_000 and depth_m not in _NO_ELEVATION
    return float(elevation_m) - (float(depth_m or 0) if buried else 0)


def _from_row(row: Row) -> Sensor:
    if not row.text("station"):
        raise InputError(f"{row.where}: station is empty.")
    local = not (row.text("latitude") or row.text("longitude")) and "east_m" in row.cells
    units = {"elevation_m": 1.0, "elevation_km": 1000.0, "elevation_ft": 0.3048}
    given = (
        metres * value for name, metres in units.items() if (value := row.number(name)) is not None
    )
    elevation_m = next(given, None)
    location, start = row.text("location"), row.time("start")
    end = None if _OPEN_EPOCH.search(row.text("end")) else row.time("end")
    return Sensor(
        row.text("network") or None,
        row.text("station"),
        "" if location == "--" else location or None,
        row.text("channel") or None,
        (row.required("east_m"), row.required("north_m")) if local else row.position(),
        _height(elevation_m, row.number("depth_m")),
        local,
        -math.inf if start is None else start,
        math.inf if end is None else end,
        row.number("dip"),
        row.number("scale") or None,
        rate_hz=row.number("rate") or None,
    )


def _from_inventory(inventory: Any) -> list[Sensor]:
    sensors = []
    for network in inventory:
        for station in network:
            for item in station.channels or [station]:
                response = getattr(item, "response", None)
                sensitivity = getattr(response, "instrument_sensitivity", None)
                sensors.append(
                    Sensor(
                        network.code,
                        station.code,
                        getattr(item, "location_code", None),
                        None if item is station else item.code,
                        (float(item.latitude), float(item.longitude)),
                        _height(item.elevation, getattr(item, "depth", None)),
                        start=item.start_date.timestamp if item.start_date else -math.inf,
                        end=item.end_date.timestamp if item.end_date else math.inf,
                        dip=getattr(item, "dip", None),
                        sensitivity=getattr(sensitivity, "value", None) or None,
                        response=response,
                        rate_hz=float(getattr(item, "sample_rate", None) or 0) or None,
                    )
                )
    return sensors


def sensor_from_header(stats: Any) -> Sensor | None:
    """The sensor that a trace's SAC header describes, or the coordinates ObsPy's tools attach."""
    codes = (stats.network, stats.station, stats.location, stats.channel)
    sac, attached = stats.get("sac", {}), stats.get("coordinates", {})
    if abs(sac.get("stla", math.nan)) <= 90 and abs(sac.get("stlo", math.nan)) <= 360:
        # str() gives the decimal that was stored, where float() would add float32's noise.
        position = (float(str(sac["stla"])), float(str(sac["stlo"])))
        dip = sac["cmpinc"] - 90 if "cmpinc" in sac else None
        height_m = _height(sac.get("stel"), sac.get("stdp"))
        return Sensor(*codes, position, height_m, dip=dip, rate_hz=float(stats.sampling_rate))
    if "latitude" in attached and "longitude" in attached:
        position = (attached["latitude"], attached["longitude"])
        return Sensor(*codes, position, 1000 * attached.get("elevation", 0.0))
    return None

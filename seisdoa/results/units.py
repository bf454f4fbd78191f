"""The units of NetCDF variables in UDUNITS spelling, which follow from a name's suffix."""

from typing import Any, TypeVar

Labelled = TypeVar("Labelled", bound=Any)

_UNITS_BY_SUFFIX = {
    "_s_km": "s km-1",
    "_s_deg": "s degree-1",
    "_m_s": "m s-1",
    "_deg": "degree",
    "_km": "km",
    "ellipticity": "1",
    "_hz": "Hz",
    "_s": "s",
    **dict.fromkeys(
        ("_fraction", "semblance", "_correlation", "_statistic", "whitened_power", "sensors"), "1"
    ),
}


def with_units(data: Labelled) -> Labelled:
    """Add the ``units`` attributes. Amplitudes get none, since the data's unit may be unknown."""
    for name in (*data.coords, *getattr(data, "data_vars", ())):
        if unit := next(
            (unit for end, unit in _UNITS_BY_SUFFIX.items() if name.endswith(end)), None
        ):
            data[name].attrs["units"] = unit
    return data

"""The units of NetCDF variables, spelt as UDUNITS has them. Each follows from the name's end."""

from typing import Any, TypeVar

Labelled = TypeVar("Labelled", bound=Any)

_BY_ENDING = {
    "_s_km": "s km-1",
    "_s_deg": "s degree-1",
    "_m_s": "m s-1",
    "_deg": "degree",
    "_hz": "Hz",
    "_s": "s",
    **dict.fromkeys(("_fraction", "semblance", "_statistic", "whitened_power", "sensors"), "1"),
}


def with_units(data: Labelled) -> Labelled:
    """Amplitudes get none, since they are in the data's own, which may be unknown."""
    for name in (*data.coords, *getattr(data, "data_vars", ())):
        if unit := next((unit for end, unit in _BY_ENDING.items() if name.endswith(end)), None):
            data[name].attrs["units"] = unit
    return data

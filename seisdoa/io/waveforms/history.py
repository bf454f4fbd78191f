"""Read the state of a trace's samples from its header and from ObsPy's processing history."""

import math
import re
from dataclasses import replace
from typing import Any

from seisdoa.io.stations.quantities import (
    ACCELERATION,
    DISPLACEMENT,
    VELOCITY,
    Removal,
    SampleState,
)

_ORDER_BY_SAC_IDEP = {6: DISPLACEMENT, 7: VELOCITY, 8: ACCELERATION}
_ORDER_BY_OUTPUT = {"DIS": DISPLACEMENT, "VEL": VELOCITY, "ACC": ACCELERATION}
_DERIVATIVES = {"differentiate": 1, "integrate": -1}
# SAC defines its scale as a multiplier, but data centres store the sensitivity there. No digitiser
# is so coarse that one count is more units than this.
_MAX_SAC_MULTIPLIER = 1e3


def sample_state(stats: Any) -> SampleState:
    """Return what has been done to the samples. The history overrides the header of their file."""
    sac, calib = stats.get("sac", {}), float(stats.calib)
    order = _ORDER_BY_SAC_IDEP.get(sac.get("idep"))
    if not (calib and math.isfinite(calib)):
        calib = 1.0
    elif "scale" in sac and abs(calib) > _MAX_SAC_MULTIPLIER:
        calib = 1 / calib
    state = SampleState(Removal.NOTHING if order is None else Removal.INFERRED, calib, order)
    for step in stats.get("processing", ()):
        if call := re.match(r"ObsPy [^:]*: (\w+)\((.*)\)", str(step), re.DOTALL):
            state = _after_step(state, *call.groups())
    return state


def _after_step(state: SampleState, method: str, arguments: str) -> SampleState:
    """Apply one call of a ``Trace`` method, whose arguments ObsPy joins with double colons."""
    values = dict(item.partition("=")[::2] for item in arguments.split("::"))
    if method in _DERIVATIVES:
        return replace(state, derivatives=state.derivatives + _DERIVATIVES[method])
    if method == "filter" and "'zerophase': True" not in arguments:
        return replace(state, filters=(*state.filters, arguments))
    if method == "remove_sensitivity" and state.removal in (Removal.NOTHING, Removal.INFERRED):
        return replace(state, removal=Removal.SENSITIVITY)
    if method == "remove_response":
        return _deconvolved(state, values.get("output", ""))
    return _after_simulation(state, values) if method == "simulate" else state


def _after_simulation(state: SampleState, values: dict[str, str]) -> SampleState:
    removed, simulated, resp_file = (
        values.get(name, "None") for name in ("paz_remove", "paz_simulate", "seedresp")
    )
    if simulated != "None":
        state = replace(state, filters=(*state.filters, simulated))
    if units := re.search(r"'units': ('\w+')", resp_file):
        return _deconvolved(state, units[1])
    if removed == "None":
        return state
    is_scaled = values.get("remove_sensitivity") != "False" or state.removal is Removal.SENSITIVITY
    return replace(state, removal=Removal.POLES_AND_ZEROS if is_scaled else Removal.SHAPE)


def _deconvolved(state: SampleState, output: str) -> SampleState:
    order = _ORDER_BY_OUTPUT.get(output.strip("'").upper()[:3])
    return replace(state, removal=Removal.INVENTORY_RESPONSE, order=order)


def header_shows_counts(stats: Any) -> bool:
    """Return whether the header of a file's trace proves that its samples are whole numbers."""
    if encoding := stats.get("mseed", {}).get("encoding"):
        return str(encoding).startswith(("STEIM", "INT"))
    largest = 1e5  # A larger single-precision number may be whole by chance.
    extremes = [float(stats.get("sac", {}).get(name, 0)) for name in ("depmin", "depmax")]
    return any(extremes) and all(value.is_integer() and abs(value) < largest for value in extremes)

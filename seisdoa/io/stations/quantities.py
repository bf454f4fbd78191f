"""The physical quantity that a channel measures, and the state of its samples."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import lru_cache

# A quantity is identified by its order, the number of time derivatives of displacement.
DISPLACEMENT, VELOCITY, ACCELERATION = 0, 1, 2

_PREFIXES = {"": 1, "K": 1e3, "H": 1e2, "C": 1e-2, "M": 1e-3, "U": 1e-6, "N": 1e-9}
_SPELLINGS = {
    r"[\s()*^.·]": "",
    "MET(ER|RE)S?": "M",
    "MICRONS?": "UM",
    "SEC(OND)?S?": "S",
    "PASCALS?": "PA",
    "PER": "/",
    "SQUARED|²": "2",
    "NANO": "N",
    "MICRO|\u039c": "U",  # The capital of the micro sign is the Greek letter mu.
    "MILLI": "M",
    "CENTI": "C",
    "HECTO": "H",
    "KILO": "K",
}
_ORDERS = {"M": DISPLACEMENT} | dict.fromkeys(("M/S", "MS-1"), VELOCITY)
_ORDERS |= dict.fromkeys(("M/S2", "M/S/S", "MS-2", "GAL", "G"), ACCELERATION)
_PRESSURES = ("PA", "BAR")
_SIZES = {"GAL": 0.01, "G": 9.80665, "BAR": 1e5}  # These are not SI units.


@dataclass(frozen=True)
class Unit:
    """A unit of ground motion or pressure, with its ``size`` in SI units.

    Pressure has the order of velocity, to which it is proportional in a plane sound wave.
    """

    order: int
    size: float = 1.0
    is_pressure: bool = False


@lru_cache(maxsize=64)
def parse_unit(text: str | None) -> Unit | None:
    """Read a unit as station metadata spell it. Return None for any other, such as volts.

    >>> parse_unit("nm/sec**2")
    Unit(order=2, size=1e-09, is_pressure=False)
    """
    name = (text or "").upper().split(" - ")[0]  # SEED may append a description.
    for pattern, replacement in _SPELLINGS.items():
        name = re.sub(pattern, replacement, name)
    for prefix, factor in _PREFIXES.items():
        base = name.removeprefix(prefix)
        if base in _ORDERS or base in _PRESSURES:
            size = factor * _SIZES.get(base, 1.0)
            return Unit(_ORDERS.get(base, VELOCITY), size, base in _PRESSURES)
    return None


def quantity_name(order: int) -> str:
    names = {DISPLACEMENT: "displacement", VELOCITY: "velocity", ACCELERATION: "acceleration"}
    return names.get(order, f"derivative {order} of displacement")


class Removal(Enum):
    """How much of the instrument's response has already been removed from the samples."""

    NOTHING = auto()
    SENSITIVITY = auto()
    SHAPE = auto()  # The poles and zeros were removed, and the sensitivity was not.
    POLES_AND_ZEROS = auto()  # These were removed together with the sensitivity.
    INVENTORY_RESPONSE = auto()
    INFERRED = auto()  # The samples appear to be ground motion, but no history says how.

    @property
    def includes_shape(self) -> bool:
        return self not in (Removal.NOTHING, Removal.SENSITIVITY)

    @property
    def includes_sensitivity(self) -> bool:
        return self not in (Removal.NOTHING, Removal.SHAPE)


@dataclass(frozen=True)
class SampleState:
    """What the header and the processing history of a trace say about its samples.

    The samples times ``calib`` are in physical units. ``order`` is that of the quantity they were
    corrected to, if it is stated, and they were differentiated ``derivatives`` more times since.
    ``filters`` lists the other processing steps that shifted their phase.
    """

    removal: Removal = Removal.NOTHING
    calib: float = 1.0
    order: int | None = None
    derivatives: int = 0
    filters: tuple[str, ...] = ()

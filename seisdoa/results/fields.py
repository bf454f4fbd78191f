"""The content of a result, as plain immutable values."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from seisdoa.arrivals.arrival import DISTANCE_COLUMNS, POLARISATION_COLUMNS, Arrival
from seisdoa.arrivals.validation import Catalogue
from seisdoa.common.errors import InputError
from seisdoa.common.numeric import Array

FORMAT_VERSION = 1
# These properties of an arrival are written beside its fields for convenience, and never read back.
DERIVED_COLUMNS = ("slowness_s_deg", "trace_velocity_m_s", "sensor_snr_db")
_WAVE_FIELDS = (*POLARISATION_COLUMNS, "retrograde", *DISTANCE_COLUMNS)
# Programs may rely on the places of the other columns in a table, so those fields come last.
ARRIVAL_KEYS = (
    *(item.name for item in fields(Arrival) if item.name not in _WAVE_FIELDS),
    *DERIVED_COLUMNS,
    *_WAVE_FIELDS,
)


def arrival_row(arrival: Arrival) -> dict[str, Any]:
    return {name: getattr(arrival, name) for name in ARRIVAL_KEYS}


@dataclass(frozen=True)
class Channels:
    """The channels used, and the reason for each that was dropped or repaired.

    ``azimuths_deg`` holds the azimuths that were estimated or corrected from the data.
    """

    used: tuple[str, ...]
    dropped: dict[str, str]
    repaired: dict[str, str]
    azimuths_deg: dict[str, float] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        content = asdict(self) | {"used": list(self.used)}
        return {key: value for key, value in content.items() if value or key != "azimuths_deg"}


@dataclass(frozen=True)
class ArrayCentre:
    """The centre of the sensors used, where it is known, and their aperture."""

    latitude: float | None
    longitude: float | None
    aperture_km: float


@dataclass(frozen=True, eq=False)
class PlotData:
    """The arrays behind the figures. A stored result may lack those that default to None.

    The names are the keys of the stored ``.npz`` file, so they cannot change.
    """

    positions_km: Array  # (channel, east north height)
    looks: Array  # The search grid: (point, back-azimuth) or (point, east and north slowness)
    spectra: Array  # (method, grid point): the spatial spectrum of each method
    beam: Array  # (grid point,): the relative beam power, from zero to one
    traces: Array  # (sensor, sample), filtered
    times_s: Array  # (sample,), from the window's start
    sources: (
        Array  # (arrival, sample): each wave's own waveform in the window, vertical if polarised
    )
    rate_hz: Array  # (), of the sources
    section: Array | None = None  # (channel, sample), aligned on the first arrival, NaN in gaps
    section_beam: Array | None = None  # (sample,), or (component, sample) for three components
    section_channels: Array | None = None  # (channel,), with those that were dropped
    section_faults: Array | None = None  # (channel,): why it was dropped, in brief, or empty
    section_times_s: Array | None = None  # (sample,), from the window's start
    phase_names: Array | None = None  # (phase,), as predicted
    phase_times_s: Array | None = None  # (phase,)
    frequencies_hz: Array | None = None  # (frequency,), in and around the band
    densities: Array | None = None  # (window or noise, frequency): power spectral density
    semblance: Array | None = None  # (frequency, back-azimuth), at the first arrival's slowness
    # The rest are present only for three components, in the order of `component_letters`.
    component_beams: Array | None = None  # (component, grid point), on the scale of the beam
    source_motions: Array | None = None  # (arrival, component, sample), in the window
    section_components: Array | None = None  # (channel,): its index, or -1 if it was dropped


@dataclass(frozen=True)
class ResultFields:
    """The fields of `seisdoa.Result`.

    ``background`` holds the coherent waves in the noise. It is None only in a stored result that
    lacks it, and such a result also lacks ``remarks`` (the warnings that qualify the answer) and
    ``choices`` (the sentences that explain automatically chosen settings).
    """

    method: str
    synthetic: bool
    arrivals: tuple[Arrival, ...]
    catalogue: Catalogue | None
    comparison: dict[str, tuple[Arrival, ...]]
    array: ArrayCentre
    channels: Channels
    warnings: tuple[str, ...]
    settings: dict[str, Any]
    versions: dict[str, str]
    _plot_data: PlotData | None = field(default=None, compare=False, repr=False)
    background: tuple[Arrival, ...] | None = None
    remarks: tuple[str, ...] = ()
    choices: tuple[str, ...] = field(default=(), compare=False)

    def to_dict(self) -> dict[str, Any]:
        """Return the content of the JSON. Fields that a stored result lacked are not added."""
        lacks_background = self.background is None

        def listed(arrivals: tuple[Arrival, ...]) -> list[dict[str, Any]]:
            absent = ["above_background", "snr_db", *DERIVED_COLUMNS] if lacks_background else []
            if all(arrival.error_correlation is None for arrival in arrivals):
                absent += ["error_correlation", "beam_snr_db", "sensor_snr_db", *_WAVE_FIELDS]
            return [{k: v for k, v in arrival_row(a).items() if k not in absent} for a in arrivals]

        explanations = {"remarks": list(self.remarks), "choices": list(self.choices)}
        return {
            "format_version": FORMAT_VERSION,
            "method": self.method,
            "synthetic": self.synthetic,
            "arrivals": listed(self.arrivals),
            **({} if self.background is None else {"background": listed(self.background)}),
            "catalogue": self.catalogue and asdict(self.catalogue),
            "comparison": {m: listed(found) for m, found in self.comparison.items()},
            "array": asdict(self.array),
            "channels": self.channels.to_dict(),
            "warnings": list(self.warnings),
            **({} if lacks_background else explanations),
            "settings": dict(self.settings),
            "versions": dict(self.versions),
        }


def plot_data_of(result: ResultFields) -> PlotData:
    if result._plot_data is None:
        raise InputError("This result was loaded without its .npz file, which holds its data.")
    return result._plot_data

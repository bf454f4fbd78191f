"""Define the faults that a channel can have, and the text that reports each of them."""

from dataclasses import dataclass
from enum import Enum
from typing import Any


class FaultKind(Enum):
    """Each kind has a short label and, optionally, a template for a message with details."""

    # A channel with one of these faults is dropped.
    NO_METADATA = ("no station metadata",)
    OTHER_CODE = ("no station metadata by that code", "no station metadata; the nearest is {}")
    TEXT = ("it is encoded as text, and holds no samples",)
    NO_EPOCH = ("no station metadata for that time", "no station metadata for {}")
    AMBIGUOUS_METADATA = ("the station metadata describes it twice, in different ways",)
    OTHER_COMPONENT = ("not of the kind in use", "{label} ({})")
    HORIZONTAL = ("a horizontal channel, and only verticals are in use",)
    NO_ORIENTATION = ("its azimuth or dip is unknown",)
    DISTANT = ("far from the rest of the array", "{label} ({:.3g} km)")
    SAME_SITE = ("another channel is used at this site", "{} is used at this site")
    INCOMPLETE_SITE = ("it cannot be rotated without the other components of its site",)
    NYQUIST = ("the band reaches its Nyquist frequency", "{label}, {:.4g} Hz")
    NO_DATA = ("no data in the window",)
    NOT_COVERED = ("its data does not cover the window",)
    GAP = ("a gap, NaN or conflicting overlap in the window",)
    FILLED_GAP = ("a gap in the window, filled with a constant or a straight line",)
    MOSTLY_UNUSABLE = ("missing, dead or disturbed for most of the record",)
    DEAD = ("dead", "dead: its samples do not change")
    CLIPPED = ("clipped",)
    GLITCH = ("spikes or steps that the other channels lack",)
    REVERSED = ("reversed polarity", "{label}: it is the negative of the other sensors' beam")
    CLOCK = ("clock shifted", "{label}: it matches the other sensors' beam at a lag of {:+.2f} s")
    INCOHERENT = (
        "it does not record the wave that the others share",
        "{label}: noisy, dead or a wrong clock",
    )

    # These faults are repaired.
    EPOCHS_OVERLAP = ("its metadata epochs overlap and differ, so the latest was used",)
    POINTS_DOWN = ("flipped, because its dip of +90 points down",)
    POINTS_BACKWARD = ("flipped, because its azimuth is reversed", "{label} ({:g} degrees)")
    OPPOSES_LONG_WAVES = ("flipped, because it opposes the other verticals at long wavelengths",)
    NEGATIVE_CALIB = ("flipped, because its calib or SAC scale is negative",)
    OTHER_QUANTITY = ("converted to velocity", "converted from units of {} to velocity")
    OTHER_INSTRUMENT = ("its instrument differs in the band, so responses were removed",)
    NO_RESPONSE = ("its response is unknown, so the array's usual one was assumed",)
    OVERLAP = ("repeated or overlapping records were merged",)
    GAP_NEARBY = ("cut at a gap", "cut at a gap near the window")
    SPIKES = ("spikes replaced by interpolation", "{} spike samples replaced by interpolation")
    OTHER_RATE = ("sampled at another rate", "sampled at {:g} Hz, and most others at {:g} Hz")
    OTHER_GAIN = ("rescaled", "rescaled: its amplitude was {:.3g} times the usual")
    ROTATED = ("rotated", "rotated by {:+.0f} degrees, so its azimuth was corrected to {}")
    HORIZONTAL_REVERSED = (
        "reversed",
        "reversed (turned by {:.0f} degrees), so its azimuth was corrected to {}",
    )
    SWAPPED = (
        "swapped with the other horizontal",
        "{label} (turned by {:+.0f} degrees), so its azimuth was corrected to {}",
    )
    MIRRORED = (
        "rotated, with swapped channels or one reversed",
        "{label} (turned by {:+.0f} degrees), so its azimuth was corrected to {}",
    )
    AZIMUTH_ESTIMATED = ("azimuth estimated", "azimuth estimated as {} +- {:.0f} degrees")
    AZIMUTH_ASSUMED = (
        "azimuth assumed",
        "azimuth assumed to be {:.0f} degrees, from the other horizontal and the usual convention",
    )

    def __init__(self, label: str, template: str = "{label}") -> None:
        self.label = label
        self.template = template

    def __call__(self, *details: Any) -> "Fault":
        """Return a fault of this kind, with the details that its message quotes.

        >>> str(FaultKind.DISTANT(81.23))
        'far from the rest of the array (81.2 km)'
        """
        return Fault(self, details)


# These faults can be detected only by comparing the sensors while a wave crosses the array.
WAVE_COMPARISON_FAULTS = (FaultKind.REVERSED, FaultKind.CLOCK, FaultKind.INCOHERENT)


@dataclass(frozen=True)
class Fault:
    kind: FaultKind
    details: tuple[Any, ...] = ()

    def __str__(self) -> str:
        return self.kind.template.format(*self.details, label=self.kind.label)


@dataclass(frozen=True)
class IntermittentFault(Fault):
    """A fault in some windows of a scan, in which the channel was either excluded or repaired."""

    windows: int = 0
    total: int = 0
    left_out: bool = False

    def __str__(self) -> str:
        share = f"in {self.windows} of {self.total} windows"
        label = self.kind.label
        return f"left out {share} ({label})" if self.left_out else f"{label} {share}"

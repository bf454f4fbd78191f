"""Equalise the gains of the channels, first from their metadata and then from their amplitudes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainccinv

from seisdoa.common.faults import FaultKind
from seisdoa.common.notes import Notes
from seisdoa.common.numeric import Array
from seisdoa.geometry.layout import Layout
from seisdoa.io.stations.epochs import VERTICAL_DIP_DEG, ChannelEpoch
from seisdoa.io.stations.quantities import VELOCITY, quantity_name
from seisdoa.preprocessing.responses import response_shape
from seisdoa.preprocessing.sensitivities import channel_sensitivities

_RESPONSE_TOLERANCE = 0.02  # Responses this similar differ in phase by about a degree at most.
_MAX_SITE_AMPLIFICATION = 2.5  # Site effects within one array stay below this factor.


@dataclass(frozen=True, eq=False)
class Correction:
    """The factors that multiply a channel's spectrum. They are constant beyond the band's edges."""

    frequencies_hz: Array
    factors: Array

    def as_factor(self, frequencies_hz: Array) -> Array | complex:
        """Return the factors, or one number in the usual case that all of them are equal."""
        if self._is_flat:
            return self.factors[0].item()
        return np.interp(frequencies_hz, self.frequencies_hz, self.factors)

    @cached_property
    def mean_gain(self) -> float:
        return float(np.abs(self.factors).mean())

    @cached_property
    def _is_flat(self) -> bool:
        return bool((self.factors == self.factors[0]).all())

    def scaled_by(self, factor: float) -> "Correction":
        return Correction(self.frequencies_hz, factor * self.factors)


def gain_corrections(
    sensors: Mapping[str, ChannelEpoch], band_hz: tuple[float, float], notes: Notes
) -> dict[str, Correction]:
    """Return each inverse sensitivity, or each inverse response if these differ in the band.

    If the responses or the quantities differ, every channel is converted to ground velocity.
    """
    frequencies = np.geomspace(*band_hz, 64)
    sensitivities = channel_sensitivities(sensors, notes)
    shapes = _differing_shapes(sensors, frequencies, notes) if _instruments_differ(sensors) else {}
    is_mixed = len({sensitivity.order for sensitivity in sensitivities.values()}) > 1
    corrections = {}
    for channel, sensitivity in sensitivities.items():
        gain = np.full_like(frequencies, sensitivity.value, complex) * shapes.get(channel, 1)
        if (is_mixed or shapes) and sensitivity.order != VELOCITY:
            gain *= (2j * np.pi * frequencies) ** (sensitivity.order - VELOCITY)
            if is_mixed:
                notes.repair(channel, FaultKind.OTHER_QUANTITY(quantity_name(sensitivity.order)))
        corrections[channel] = Correction(frequencies, 1 / gain)
    return corrections


def scalar_gains(sensors: Mapping[str, ChannelEpoch], notes: Notes) -> dict[str, float]:
    """Return each inverse sensitivity, for unfiltered traces whose response cannot be removed."""
    sensitivities = channel_sensitivities(sensors, notes)
    if len(orders := {sensitivity.order for sensitivity in sensitivities.values()}) > 1:
        notes.warn(
            f"The channels are in different units, of {' and '.join(map(quantity_name, orders))}. "
            "Give --band, and they are converted to velocity in it."
        )
    elif _instruments_differ(sensors):
        notes.warn("The instruments differ. Give --band, and their responses are removed in it.")
    return {channel: 1 / sensitivity.value for channel, sensitivity in sensitivities.items()}


def _instruments_differ(sensors: Mapping[str, ChannelEpoch]) -> bool:
    """Return whether the responses differ in more than gain. If not, they need no evaluation."""
    designs = {
        "removed" if sensor.samples.removal.includes_shape else sensor.design
        for sensor in sensors.values()
    }
    units = {sensor.unit.order for sensor in sensors.values() if sensor.unit}
    return len(designs - {None}) > 1 or (len(units) > 1 and bool(designs - {None, "removed"}))


def _differing_shapes(
    sensors: Mapping[str, ChannelEpoch], frequencies: Array, notes: Notes
) -> dict[str, Array]:
    """Return the shapes of the responses that remain in the samples, or none if they all agree.

    A response that cannot be evaluated is given the median shape of the others that measure the
    same quantity, or else is taken to be flat.
    """
    flat = np.ones_like(frequencies, complex)
    raw = {c: sensor for c, sensor in sensors.items() if not sensor.samples.removal.includes_shape}
    evaluated = {channel: response_shape(sensor, frequencies) for channel, sensor in raw.items()}
    known = {channel: shape for channel, shape in evaluated.items() if shape is not None}
    shapes = dict.fromkeys(sensors, flat) | known
    for channel in raw.keys() - known.keys():
        unit = raw[channel].unit
        alike = [
            shape
            for other, shape in known.items()
            if not unit or not (other_unit := raw[other].unit) or other_unit.order == unit.order
        ]
        shapes[channel] = _median_shape(alike or [flat])
    median = _median_shape(list(shapes.values()))
    differing = [c for c in shapes if np.abs(shapes[c] / median - 1).max() > _RESPONSE_TOLERANCE]
    if not differing:
        return {}
    for channel in raw:
        if channel not in known:
            notes.repair(channel, FaultKind.NO_RESPONSE())
        elif channel in differing:
            notes.repair(channel, FaultKind.OTHER_INSTRUMENT())
    return shapes


def _median_shape(shapes: list[Array]) -> Array:
    return np.asarray(np.median(np.real(shapes), axis=0) + 1j * np.median(np.imag(shapes), axis=0))


def equalising_factors(
    in_band: Array, broadband: Array, bins: int, layout: Layout, false_alarm: float = 1e-6
) -> Array:
    """Return the factors that scale channels of anomalous RMS amplitude to the array's median.

    Channels run along the first axis, and an absent channel has zero RMS. A channel that is too
    strong is always scaled down. A weak one is scaled up only if it is weak at all frequencies,
    since two coherent waves can cancel at one site in one band. With three or fewer frequency
    `bins` the limit widens, so that noise alone exceeds it with probability `false_alarm`.

    Verticals are compared only with verticals. A horizontal is rightly weak if the motion is across
    it, so the strongest horizontal of a site stands for that site.
    """
    limit = max(_MAX_SITE_AMPLIFICATION, np.sqrt(noise_power_quantile_ratio(bins, false_alarm)))

    def ratios_to_median(levels: Array) -> tuple[Array, Array]:
        """Return the ratio of each channel, and that of the channel that stands for its site."""
        if not layout.has_components:
            return (ratio := levels / median_over_channels(levels)), ratio
        is_vertical = layout.orientations[:, 2:] > np.sin(np.radians(VERTICAL_DIP_DEG))
        verticals = levels * is_vertical
        horizontals = layout.site_maxima(levels - verticals) * (levels > verticals)
        usual = np.where(is_vertical, *map(median_over_channels, (verticals, horizontals)))
        return levels / usual, (verticals + horizontals) / usual

    ratio, site_ratio = ratios_to_median(in_band)
    weak = (ratio > 0) & (site_ratio < 1 / limit) & (ratios_to_median(broadband)[1] < 1 / limit)
    return np.asarray(1 / np.select([ratio > limit, weak], [ratio, site_ratio], 1.0))


def noise_power_quantile_ratio(samples: float, probability: float) -> float:
    """Return the multiple of its median that the mean power of noise exceeds with `probability`.

    The mean of n `samples` is a gamma variate with survival function Q(n, x), so the ratio is
    Q^-1(n, probability) / Q^-1(n, 1/2).
    """
    return float(gammainccinv(samples, probability) / gammainccinv(samples, 0.5))


def median_over_channels(levels: Array) -> Array:
    """Return the median of the nonzero levels along the first axis, or 1 where all are zero."""
    ranked = np.sort(np.where(levels > 0, levels, np.inf), axis=0)
    count = np.count_nonzero(levels, axis=0, keepdims=True)
    middle = np.concatenate([np.maximum(count - 1, 0) // 2, count // 2])
    return np.where(count[0] > 0, np.take_along_axis(ranked, middle, axis=0).mean(axis=0), 1.0)

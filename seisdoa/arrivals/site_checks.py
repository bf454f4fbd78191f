"""The sensor checks of one window, with every innocent cause of a disagreement ruled out first.

The comparison in `sensor_checks` assumes one plane wave and one trace for each site. Three
components are therefore projected on one direction at a time. The delays of a curved wavefront are
removed beforehand, and a fault must remain when dispersion and the moveout are allowed for.
"""

from collections.abc import Callable, Iterator

import numpy as np

from seisdoa.arrivals.sensor_checks import faulty_sensors, fit_subset
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import MIN_SENSORS
from seisdoa.common.numeric import Array, squared
from seisdoa.fitting.least_squares import WaveFit
from seisdoa.fitting.steering import ArraySteering
from seisdoa.fitting.wavefronts import curved_waves
from seisdoa.geometry.layout import Layout
from seisdoa.preprocessing.spectra import WindowBatch
from seisdoa.waves.model import phase_factors

_STRONG_COMPONENT = 0.2  # A component holds the signal if it has this share of the wave's power.


def confirmed_faults(
    window: WindowBatch, steering: ArraySteering, on_signal: bool
) -> dict[int, Fault] | None:
    """Return the faulty channels in a batch of one window, or None if it holds no clear wave."""
    layout = steering.layout
    if not layout.has_components:
        spectra = window.spectra[0]
        return _check(
            spectra, lambda delays_s: window.delayed_spectra(delays_s)[0], steering, on_signal
        )
    verdicts = [
        _check_component(window, steering, direction, on_signal and share > _STRONG_COMPONENT)
        for direction, share in _directions_of_motion(window.spectra[0], steering)
    ]
    if all(verdict is None for verdict in verdicts):
        return None
    return {channel: fault for verdict in verdicts for channel, fault in (verdict or {}).items()}


def _directions_of_motion(spectra: Array, steering: ArraySteering) -> Iterator[tuple[Array, float]]:
    """Yield the strongest wave's horizontal axis and the vertical, each with its share of power."""
    wave = fit_subset(_normalised(spectra, steering), steering, np.ones(spectra.shape[1], bool))
    gains = steering.model.channel_gains(steering.layout, wave.parameters)
    assert gains is not None
    motion = np.linalg.pinv(steering.layout.orientations) @ gains[0]
    horizontal = np.linalg.eigh(np.outer(motion[:2], motion[:2].conj()).real)[1][:, 1]
    for direction in (np.append(horizontal, 0), np.array([0, 0, 1.0])):
        yield direction, float(squared(direction @ motion) / squared(motion).sum())


def _check_component(
    window: WindowBatch, steering: ArraySteering, direction: Array, on_signal: bool
) -> dict[int, Fault] | None:
    """Check the motion along one direction, at the sites whose channels can give it.

    A wrong clock affects a whole site. Other faults are laid on the channels that contribute.
    """
    layout = steering.layout
    weights = np.zeros((len(layout.channel_sites), len(layout.site_positions_km)))
    for site in range(weights.shape[1]):
        own = layout.channel_sites == site
        weights[own, site] = direction @ np.linalg.pinv(layout.orientations[own], 0.1)
    sites = np.flatnonzero(direction @ layout.orientations.T @ weights > 0.9)
    if len(sites) <= MIN_SENSORS:
        return None
    weights, scalar = weights[:, sites], Layout.of_sites(layout.site_positions_km[sites])
    membership = layout.channel_sites == sites[:, None]
    faults = _check(
        window.spectra[0] @ weights,
        lambda delays_s: window.delayed_spectra(delays_s @ membership)[0] @ weights,
        ArraySteering(scalar, steering.frequencies_hz, steering.model.plane_wave),
        on_signal,
    )
    return faults and {
        int(channel): fault
        for site, fault in faults.items()
        for channel in np.flatnonzero(
            membership[site] if fault.kind is FaultKind.CLOCK else np.abs(weights[:, site]) > 0.2
        )
    }


def _check(
    spectra: Array, delayed: Callable[[Array], Array], steering: ArraySteering, on_signal: bool
) -> dict[int, Fault] | None:
    """Check bins (frequency, site). `delayed` gives them for windows shifted by some delays.

    A window that begins or ends near an onset holds another part of the wave at the outer sites,
    which can look like a fault. A real fault remains when all hold the same part.
    """
    faults = faulty_sensors(spectra, steering, on_signal)
    if not (faults or (on_signal and spectra.shape[1] > 4)):
        return faults
    flattening = 1.0 + 0 * spectra
    for suspects in dict.fromkeys([tuple(faults or ()), ()]):
        if (
            bend_s := _curvature_delays_s(_fit_without(suspects, spectra, steering), steering)
        ).any():
            flattening = phase_factors(steering.frequencies_hz, -bend_s)
            faults = faulty_sensors(spectra * flattening, steering, on_signal)
            break
    if not faults:
        return faults
    wave = _fit_without(tuple(faults), spectra * flattening, steering)
    followed = delayed(steering.delays_s(wave.parameters)) * flattening
    for corrected in (followed, _without_dispersion(followed, steering, wave.parameters, faults)):
        if faults and (again := faulty_sensors(corrected, steering, on_signal)) is not None:
            faults = {site: fault for site, fault in faults.items() if site in again}
    return faults


def _normalised(spectra: Array, steering: ArraySteering) -> Array:
    return np.asarray(spectra / (np.sqrt(squared(spectra).mean()) or 1), steering.dtype)


def _fit_without(suspects: tuple[int, ...], spectra: Array, steering: ArraySteering) -> WaveFit:
    healthy = ~np.isin(np.arange(spectra.shape[1]), suspects)
    return fit_subset(_normalised(spectra, steering), steering, healthy)


def _curvature_delays_s(plane: WaveFit, steering: ArraySteering) -> Array:
    """Return the delay that curvature adds at every site, or zeros if the wave is plane."""
    windows, curved = curved_waves(plane[None])
    if not len(windows):
        return np.zeros(steering.shape[1])
    model, parameters = curved.steering.model, curved.parameters[0, 0]
    plane_s = steering.delays_s(model.split(parameters)[0])
    return np.asarray(model.delays_s(steering.layout, parameters) - plane_s)


def _without_dispersion(
    spectra: Array, steering: ArraySteering, wave: Array, faults: dict[int, Fault]
) -> Array:
    """Measure the wave's slowness at each frequency, and shift all frequencies to one slowness.

    The suspected sites take no part in the measurement, so it cannot absorb their faults. It covers
    from a third to three times the wave's slowness, and is smoothed over five bins.
    """
    delays_s, frequencies_hz = steering.delays_s(wave)[0], steering.frequencies_hz
    healthy = ~np.isin(np.arange(len(delays_s)), list(faults))
    step = 0.1 / (2 * np.pi * frequencies_hz[-1] * delays_s.std() + 1)  # This is 0.1 rad RMS.
    factors = np.linspace(1 / 3, 3, min(int(3 / step), 1000))
    power = np.array(
        [
            squared(np.exp(2j * np.pi * frequency * np.outer(factors, delays_s[healthy])) @ row)
            for frequency, row in zip(frequencies_hz, spectra[:, healthy], strict=True)
        ]
    )
    sums = np.pad(power, ((3, 2), (0, 0))).cumsum(axis=0)
    best = factors[(sums[5:] - sums[:-5]).argmax(axis=1)]
    return np.asarray(
        spectra * np.exp(2j * np.pi * np.outer(frequencies_hz * (best - 1), delays_s))
    )

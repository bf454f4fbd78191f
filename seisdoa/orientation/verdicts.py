"""Comparing measured orientations with the metadata, and telling the user what was changed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seisdoa.common.errors import join_names
from seisdoa.common.faults import Fault, FaultKind
from seisdoa.common.notes import MIN_SENSORS, Notes
from seisdoa.common.numeric import Array, wrap_to_180
from seisdoa.io.stations.epochs import ChannelEpoch
from seisdoa.orientation.instruments import Instrument
from seisdoa.orientation.relative import Orientations
from seisdoa.selection.orientation import PARALLEL_DEG

_STANDARD_ERRORS = 3  # A stated azimuth stands unless it is wrong by this many standard errors.
# It must also be wrong by this many times the median misfit of all instruments, which is four
# standard deviations. The motion from a near source has a different direction at every site.
_MEDIAN_MISFITS = 6
# Stated azimuths with a larger median misfit share no frame. A source at one aperture gives less.
_MAX_MEDIAN_MISFIT_DEG = 30


def _azimuths_deg(instrument: Instrument, found: Orientations, index: int) -> dict[str, float]:
    turn_deg, handedness = found.turn_deg[index], found.handedness[index]
    return {
        channel: float(turn_deg + handedness * (instrument.sensors[channel].azimuth or 0)) % 360
        for channel in instrument.horizontals
    }


def _changes_deg(instrument: Instrument, found: Orientations, index: int) -> Array:
    """Return the measured minus the stated azimuth of each channel that has a stated one."""
    measured = _azimuths_deg(instrument, found, index)
    changes = [measured[c] - (instrument.sensors[c].azimuth or 0) for c in instrument.stated]
    return np.asarray(wrap_to_180(np.array(changes)))


def _misfits_deg(instruments: Sequence[Instrument], found: Orientations) -> Array:
    """Return the largest change at each instrument, or NaN if there is nothing to compare."""
    changes = (_changes_deg(instrument, found, n) for n, instrument in enumerate(instruments))
    return np.array([np.abs(own).max() if len(own) else np.nan for own in changes])


def oriented_to_metadata(
    instruments: Sequence[Instrument], relative: Orientations
) -> Orientations | None:
    """Turn relative orientations to agree with most of the stated azimuths, if that is possible."""
    anchors = np.flatnonzero(np.isfinite(_misfits_deg(instruments, relative))).tolist()
    if not anchors:
        return None
    changes = np.array([_changes_deg(instruments[n], relative, n)[0] for n in anchors])
    differences = wrap_to_180(changes - changes[:, None])
    central = np.abs(differences).sum(axis=1).argmin()
    agreeing = np.abs(differences[central]) <= 2 * PARALLEL_DEG
    turn_deg = changes[central] + np.median(differences[central, agreeing])
    error_deg = np.median(relative.error_deg[anchors]) / np.sqrt(agreeing.sum())
    found = relative.turned(-turn_deg, 1, error_deg)
    misfits = _misfits_deg(instruments, found)[anchors]
    return found if np.mean(misfits <= _MAX_MEDIAN_MISFIT_DEG) > 1 / 2 else None


def corrected_azimuths(
    instruments: Sequence[Instrument], found: Orientations, trusts_most: bool, notes: Notes
) -> dict[str, ChannelEpoch]:
    """Correct and name the instruments whose stated azimuths the data contradict.

    If the caller `trusts_most` of them, their scatter is taken as an error of the measurement.
    """
    misfits = _misfits_deg(instruments, found)
    if np.isfinite(misfits).sum() < MIN_SENSORS and trusts_most:
        return {}
    is_suspect = misfits > np.maximum(PARALLEL_DEG, _STANDARD_ERRORS * found.error_deg)
    is_wrong = is_suspect & (misfits > trusts_most * _MEDIAN_MISFITS * _median(misfits))
    corrected, ambiguous = {}, []
    for index in np.flatnonzero(is_wrong).tolist():
        instrument = instruments[index]
        azimuths = _azimuths_deg(instrument, found, index)
        for channel, fault in _faults(instrument, found, index).items():
            corrected[channel] = _noted(instrument, channel, azimuths[channel], fault, notes)
        if not found.is_handedness_known[index]:
            ambiguous += instrument.stated
        is_opposite = found.handedness[index] > 0 and misfits[index] > 180 - PARALLEL_DEG
        if is_opposite and found.relies_on_vertical[index]:
            notes.warn(
                f"{join_names(instrument.stated)} were reversed to agree with their vertical. It "
                "may instead be the vertical that is reversed."
            )
    if ambiguous:
        notes.warn(
            f"The ground moved mostly along one line, so the rotation of "
            f"{join_names(ambiguous, 4)} cannot be told from swapped or reversed channels. The "
            "correction holds for that motion."
        )
    if doubtful := [
        c for n in np.flatnonzero(is_suspect & ~is_wrong).tolist() for c in instruments[n].stated
    ]:
        notes.warn(
            f"The motion at {join_names(doubtful, 4)} is turned by over {PARALLEL_DEG} degrees "
            "from that at the other sites, which also differ. Either the source is near or the "
            "azimuths are inexact. They were not changed."
        )
    return corrected


def _median(values: Array) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0


def _faults(instrument: Instrument, found: Orientations, index: int) -> dict[str, Fault]:
    """Name the simplest mistake that explains the measured azimuths of an instrument."""
    channels, changes = instrument.stated, _changes_deg(instrument, found, index)
    azimuths = {c: round(a) % 360 for c, a in _azimuths_deg(instrument, found, index).items()}
    is_reversed = np.abs(changes) > 180 - PARALLEL_DEG
    if (is_reversed | (np.abs(changes) < PARALLEL_DEG)).all():
        return {
            channel: FaultKind.HORIZONTAL_REVERSED(change % 360, azimuths[channel])
            for channel, change, is_own in zip(channels, changes, is_reversed, strict=True)
            if is_own
        }
    if found.handedness[index] > 0 or len(channels) == 1:
        return {c: FaultKind.ROTATED(changes[0], azimuths[c]) for c in channels}
    stated = np.array([instrument.sensors[channel].azimuth for channel in channels])
    is_swap = (
        len(channels) == 2 and abs(wrap_to_180(stated + changes - stated[::-1])[0]) < PARALLEL_DEG
    )
    kind = FaultKind.SWAPPED if is_swap else FaultKind.MIRRORED
    return {c: kind(change, azimuths[c]) for c, change in zip(channels, changes, strict=True)}


def estimated_azimuths(
    instruments: Sequence[Instrument], found: Orientations | None, source: str, notes: Notes
) -> dict[str, ChannelEpoch]:
    """Return the channels that had no azimuth and now have one. `source` says what gave north."""
    estimated, assumed, lost, by_convention = {}, {}, [], False
    for index, instrument in enumerate(instruments):
        for channel in sorted(instrument.unknown):
            if found and np.isfinite(found.turn_deg[index]):
                azimuth = _azimuths_deg(instrument, found, index)[channel]
                fault = FaultKind.AZIMUTH_ESTIMATED(round(azimuth) % 360, found.error_deg[index])
                estimated[channel] = _noted(instrument, channel, azimuth, fault, notes)
                by_convention |= not found.is_handedness_known[index]
            elif instrument.stated:
                azimuth = instrument.sensors[channel].azimuth or 0.0
                fault = FaultKind.AZIMUTH_ASSUMED(azimuth)
                assumed[channel] = _noted(instrument, channel, azimuth, fault, notes)
            else:
                lost.append(channel)
    if estimated:
        convention = " Where the data cannot tell, 2 is taken as 90 degrees clockwise from 1."
        notes.warn(
            f"The metadata give no azimuth for {len(estimated)} horizontal channels, so these were "
            f"estimated from the data, with north taken from {source}.{convention * by_convention}"
        )
    if lost:
        notes.warn(
            f"The azimuths of {join_names(lost, 4)} could not be estimated, because these channels "
            "share too little motion with the other sites, or differ in gain from each other."
        )
    return estimated | assumed


def _noted(
    instrument: Instrument, channel: str, azimuth_deg: float, fault: Fault, notes: Notes
) -> ChannelEpoch:
    notes.repair(channel, fault)
    notes.azimuths_deg[channel] = round(azimuth_deg, 1) % 360
    return replace(instrument.sensors[channel], azimuth=notes.azimuths_deg[channel])

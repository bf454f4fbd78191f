"""The main job: one window, from files or a data centre to a validated direction."""

from typing import Any

import numpy as np

from seisdoa.analysis.arrivals import locate, steering_mode
from seisdoa.analysis.diagnostics import doubts
from seisdoa.analysis.snapshots import follow_wave
from seisdoa.analysis.validation import compare
from seisdoa.estimators.cbf import beam_power
from seisdoa.geometry.looks import Plane
from seisdoa.geometry.steering import PlaneWaves, phases
from seisdoa.io.events import Event
from seisdoa.io.inputs import Inputs, describe_inputs, find_event, open_archive, open_inputs
from seisdoa.notes import Notes
from seisdoa.numeric import Array, adjoint
from seisdoa.options import Options, parse_options
from seisdoa.planning.search import coarse_plane, looks_for
from seisdoa.planning.sites import warn_of_geometry
from seisdoa.planning.window import make_plan, rough_time
from seisdoa.prepare.reading import load_record
from seisdoa.prepare.record import Record, band_pass
from seisdoa.results.fields import Channels, Evidence, Site
from seisdoa.results.result import Result
from seisdoa.times import format_time
from seisdoa.version import versions

_PLOTTED_SAMPLES = 20_000


def estimate(
    waveforms: Any = None, stations: Any = None, *, event: Any = None, **options: Any
) -> Result:
    """Find where the waves in one window came from.

    Parameters
    ----------
    waveforms
        An ObsPy Stream, which is left unchanged, or a file, folder or glob, or a list of those.
        None fetches the waveforms from a data centre.
    stations
        An ObsPy Inventory, a StationXML, FDSN text or CSV file, or an array's name. None takes
        the positions from SAC headers.
    event
        An ObsPy Event or Catalog, a QuakeML or CSV file, or a catalogue id. It chooses the
        window, and checks the answer afterwards. Its azimuth plays no part in the estimate.
    **options
        The options of ``seisdoa estimate``, with ``_`` for ``-``. An unknown one is refused.

        - what: ``select``, ``source=(latitude, longitude)``, ``checks``, ``synthetic``
        - when: ``phase``, ``start``, ``duration``
        - band: ``frequency`` or ``band=(low, high)``, ``steering``
        - search: ``max_slowness`` and ``slowness_step``, or ``slowness``, or
          ``elevation_angle``; ``velocity``
        - method: ``method`` (a name or a list), ``sources``, ``max_iterations``, ``threshold``,
          ``false_alarm``
        - fetching: ``service``, ``waveform_service``, ``station_service``, ``event_service``,
          ``cache``, ``timeout``

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, event = seisdoa.demo_data()  # synthetic records
    >>> result = seisdoa.estimate(stream, stations, event=event, band=(0.5, 4))
    >>> round(result.catalogue.back_azimuth_deg), abs(result.catalogue.residual_deg) < 1
    (152, True)
    """
    checked, notes = parse_options(options), Notes()
    archive = open_archive(waveforms, checked, rough_time(checked, None))
    source, _ = find_event(event, checked, archive, notes)
    inputs = open_inputs(archive, stations, checked, rough_time(checked, source))
    named = describe_inputs(waveforms=waveforms, stations=stations, event=event)
    return estimate_window(inputs, source, checked, notes, named)


def estimate_window(
    inputs: Inputs, event: Event | None, options: Options, notes: Notes, named: dict[str, Any]
) -> Result:
    """`named` is how the inputs are to appear in the settings."""
    plan = make_plan(inputs, event, options, notes)
    record, layout = load_record(inputs.archive, plan, options, notes)
    warn_of_geometry({c: plan.array.sensors[c] for c in record.channels}, layout, notes)

    looks = looks_for(options, layout, plan.array.pressure, len(record.bins))
    steering = PlaneWaves(layout.positions_km, record.frequencies_hz, looks)
    window = follow_wave(record, steering)
    found = {m: locate(window, m, options, layout.aperture_km) for m in options.method}
    method, *others = options.method
    main = found[method]
    beam = beam_power(window.snapshots, steering)
    plane = coarse_plane(options, layout, plan.array.pressure)
    for message in (
        *doubts(window, main, beam, plane, record.length / record.rate_hz),
        *(w for f in found.values() for w in f.warnings),
    ):
        notes.warn(message)

    catalogue = None
    if event and layout.centre:
        catalogue = compare(event, layout.centre, plan.prediction, main.arrivals)
        if catalogue.distance_km < 2 * layout.aperture_km:
            notes.warn("The source is within two apertures of the array, so its wave is not plane.")
    elif event:
        notes.warn("The stations have no latitude and longitude, so the event was not used.")
    synthetic = options.synthetic or inputs.archive.synthetic
    settings = named | options.as_settings()
    settings["start"] = format_time(plan.window.start)
    settings["duration"] = round(plan.window.end - plan.window.start, 6)
    settings["steering"] = steering_mode(options, layout.aperture_km, looks)
    settings["synthetic"] = synthetic
    if isinstance(looks, Plane):
        settings |= {"max_slowness": looks.largest_s_km, "slowness_step": looks.step}
    stride = 1 + record.samples.shape[1] // _PLOTTED_SAMPLES
    evidence = Evidence(
        layout.positions_km,
        looks.points,
        np.array([located.spectrum for located in found.values()]),
        beam,
        record.samples[:, ::stride].astype(np.float32),
        ((np.arange(record.samples.shape[1]) - record.padding) / record.rate_hz)[::stride],
        _separate(record, steering.delays_s(main.points)),
        np.array(record.rate_hz),
    )
    latitude, longitude = layout.centre or (None, None)
    return Result(
        method,
        synthetic,
        main.arrivals,
        catalogue,
        {other: found[other].arrivals for other in others},
        Site(latitude, longitude, layout.aperture_km),
        Channels(record.channels, dict(sorted(notes.dropped.items())), notes.repaired),
        tuple(notes.warnings),
        settings,
        versions(),
        evidence,
    )


def _separate(record: Record, delays_s: Array) -> Array:
    """The final filter at every frequency: each wave passed whole, with the others nulled.

    A little damping keeps noise in check at frequencies too low to tell two waves apart.
    """
    sensors, total = record.samples.shape
    frequencies = np.fft.rfftfreq(total, 1 / record.rate_hz)
    spectra = np.fft.rfft(record.samples)
    waves = np.zeros((delays_s.shape[1], len(frequencies)), complex)
    passed = np.flatnonzero(band_pass(frequencies, record.band_hz) > 1e-4)
    for bins in np.array_split(passed, 1 + len(passed) * sensors // 200_000):
        columns = phases(frequencies[bins], delays_s)
        gram = adjoint(columns) @ columns + 1e-4 * sensors * np.eye(len(waves))
        waves[:, bins] = np.linalg.solve(gram, adjoint(columns) @ spectra.T[bins, :, None])[
            ..., 0
        ].T
    return np.fft.irfft(waves, total)[:, record.padding : -record.padding]

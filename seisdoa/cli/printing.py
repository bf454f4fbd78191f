"""Printing of results to standard output, and of all other messages to standard error."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seisdoa.common.notes import channel_lines, warning_lines
from seisdoa.common.units import customary_unit, format_in_unit, format_slowness

MAX_ROWS = 20  # A longer table would not fit on one screen.


def show_result(result: Any, as_json: bool, out: Path | None) -> None:
    from seisdoa.results import wording

    notes = channel_lines(result.channels.dropped, result.channels.repaired)
    if as_json:
        print(result.to_json())
        print_to_stderr(*result.choices, *notes)
    else:
        headline, *checks = wording.verdict(result)
        show_lines(wording.title(result), wording.conditions(result), *result.choices, "")
        show_lines(headline, style="bold")
        show_lines(*checks)
        show_table(*wording.arrival_table(result))
        show_lines(*notes)
    print_to_stderr(*warning_lines(result.warnings))
    if out is not None:
        result.write(out)
        print_to_stderr(f"Wrote {out / 'report.html'}, with the result and figures beside it.")


def show_beam(beam: Any) -> None:
    """Describe a trace, or a stream of components."""
    from obspy import Stream

    stats = (beam[0] if isinstance(beam, Stream) else beam).stats
    what = f"beam of {len(stats.channels.used)} sensors"
    if isinstance(beam, Stream):
        codes = ", ".join(trace.stats.channel for trace in beam)
        what = f"beams {codes} of {len(stats.channels.used)} channels"
    distance = f", {stats.distance_km:.3g} km away" if "distance_km" in stats else ""
    band = "{:g} to {:g} Hz".format(*stats.band_hz) if stats.band_hz else "unfiltered"
    synthetic = " (synthetic records)" if stats.synthetic else ""
    show_lines(
        f"{stats.stack.capitalize()} {what}, {band}{synthetic}",
        f"Back-azimuth {stats.back_azimuth_deg:.1f}° at {format_slowness(stats.slowness_s_km)}"
        + distance,
        f"From {stats.starttime} to {stats.endtime}, at the array's centre",
    )


def show_scan(scan: Any, detections: Any) -> None:
    """Print the strongest detections, then the scan's channel faults and warnings."""
    synthetic = " of synthetic records" if detections.attrs["synthetic"] else ""
    count = len(detections)
    cut = f" The {MAX_ROWS} strongest:" if count > MAX_ROWS else ""
    show_lines(f"Windows{synthetic}: {scan.sizes['time']}. Detections: {count}.{cut}")
    if count:
        unit = customary_unit(detections.slowness_s_km.median())
        optional: dict[str, Any] = {}
        if "wave_type" in scan:
            optional["Type"] = lambda row: row.wave_type if isinstance(row.wave_type, str) else ""
        if detections.distance_km.notna().any():
            optional["km"] = lambda row: f"{row.distance_km:.3g}" if row.distance_km > 0 else ""
        if "label" in detections:
            optional["Fits"] = lambda row: row.label
        rows = [
            [
                f"{row.onset:%Y-%m-%d %H:%M:%S.%f}"[:-5],
                _duration_text((row.end - row.start).total_seconds()),
                f"{row.band_low_hz:g}-{row.band_high_hz:g}",
                _angle_text(row.back_azimuth_deg, row.back_azimuth_error_deg),
                f"{row.slowness_s_km:.4f}",
                format_in_unit(row.slowness_s_km, unit),
                f"{row.snr_db:z.0f}",
                *(text(row) for text in optional.values()),
            ]
            for row in detections.nlargest(MAX_ROWS, "snr_db").sort_index().itertuples()
        ]
        headings = ["Onset (UTC)", "s", "Hz", "Back-azimuth", "s/km", unit, "dB", *optional]
        show_table(headings, *rows)
        show_lines("Column s is a detection's duration, and column dB is its SNR on the beam.")
    print_to_stderr(*_channel_faults(scan), *warning_lines(json.loads(scan.attrs["warnings"])))


def _duration_text(seconds: float) -> str:
    """Give whole seconds, but at least two significant digits.

    >>> _duration_text(0.1625), _duration_text(6.0), _duration_text(134.2)
    ('0.16', '6', '134')
    """
    return f"{seconds:.0f}" if seconds >= 10 else f"{seconds:.2g}"


def _channel_faults(scan: Any, minor_usage: float = 0.95, max_minor_lines: int = 1) -> list[str]:
    """Describe the faulty channels, with a single line for minor faults if they are many.

    A fault is minor if the channel was still used in the fraction `minor_usage` of the windows.
    In a long scan every channel has one, and listing them all would hide the serious faults.
    """
    notes = json.loads(scan.attrs["channels"])
    used = scan.used.values.reshape(-1, scan.sizes["channel"])  # xarray's mean would import Dask.
    usage = dict(zip(scan.channel.values, used.mean(axis=0), strict=True))
    minor = [channel for channel in notes["repaired"] if usage.get(channel, 0) >= minor_usage]
    if len({notes["repaired"][channel] for channel in minor}) <= max_minor_lines:
        minor = []
    listed = {channel: why for channel, why in notes["repaired"].items() if channel not in minor}
    unused = {channel: listed.pop(channel) for channel in list(listed) if usage.get(channel) == 0}
    summary = (
        f"{len(minor)} channels were repaired or left out in a few windows, but used in at least "
        f"{minor_usage:.0%} of them. seisdoa.load_scan(FILE).attrs['channels'] has the details."
    )
    return channel_lines(notes["dropped"] | unused, listed) + ([summary] if minor else [])


def show_survey(table: Any, as_json: bool) -> None:
    from seisdoa.results.wording import measure

    if as_json:
        events = table.astype(object).where(table.notna(), None).to_dict("records")
        print(json.dumps(table.attrs | {"events": events}, indent=2, allow_nan=False))
        return
    summary, found = table.attrs["summary"], table[table.status == "ok"]
    synthetic = " on synthetic records" if table.attrs["synthetic"] else ""
    missed = f" Not detected: {summary['not_detected']}." if summary["not_detected"] else ""
    missed += f" Failed: {summary['failed']}." if summary["failed"] else ""
    show_lines(f"Estimated {len(found)} of {len(table)} events{synthetic}.{missed}", style="bold")
    for label, name, decimals, unit in (
        ("Back-azimuth", "residual_deg", 1, "°"),
        ("Slowness", "slowness_residual_s_km", 4, " s/km"),
    ):
        if summary[f"median_{name}"] is not None:
            spread = measure(summary[f"median_{name}"], summary[f"scatter_{name}"], decimals)
            show_lines(f"{label} residual, median and scatter: {spread}{unit}")
    rows = [
        [
            row.event_time[:19].replace("T", " "),
            f"{row.distance_km:.0f}",
            _angle_text(row.back_azimuth_deg, row.back_azimuth_error_deg),
            _angle_text(row.residual_deg),
        ]
        for row in found.head(MAX_ROWS).itertuples()
    ]
    if rows:
        show_table(["Event (UTC)", "Distance (km)", "Back-azimuth (°)", "Residual (°)"], *rows)
    for row in table[table.status != "ok"].head(MAX_ROWS).itertuples():
        print_to_stderr(f"No estimate: {row.event_id or row.event_time}. {row.reason}")


def _angle_text(angle_deg: float, error_deg: float = float("nan")) -> str:
    from seisdoa.common.numeric import finite_or_none
    from seisdoa.results.wording import measure

    return measure(finite_or_none(angle_deg), finite_or_none(error_deg), 1)


def show_lines(*lines: str, style: str | None = None) -> None:
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
    for line in lines:
        console.print(line, style=style)


def show_table(headings: Sequence[str], *rows: Sequence[str], justify: Any = "right") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for column, heading in enumerate(headings):
        table.add_column(heading, justify=justify if column else "left", overflow="fold")
    for row in rows:
        table.add_row(*row)
    Console(markup=False, emoji=False, highlight=False).print(table)


def print_to_stderr(*lines: str) -> None:
    sys.stdout.flush()
    for line in lines:
        print(line, file=sys.stderr)

"""Results on standard output, and everything else on standard error."""

import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seisdoa.common.notes import channel_lines, warning_lines
from seisdoa.common.units import field_unit, in_unit

if TYPE_CHECKING:
    from seisdoa.results.result import Result

_MOST_ROWS = 20


def show_result(result: "Result", as_json: bool, out: Path | None) -> None:
    from seisdoa.results import wording

    notes = channel_lines(result.channels.dropped, result.channels.repaired)
    if as_json:
        print(result.to_json())
        print_to_stderr([*result.choices, *notes])
    else:
        headline, *checks = wording.verdict(result)
        show_lines([wording.title(result), wording.conditions(result), *result.choices, ""])
        show_lines([headline], style="bold")
        show_lines(checks)
        show_table(wording.arrival_table(result))
        show_lines(notes)
    print_to_stderr(warning_lines(result.warnings))
    if out is not None:
        result.write(out)
        print_to_stderr([f"Wrote {out / 'report.html'}, with the result and figures beside it."])


def show_detections(detections: Any, windows: int) -> None:
    from seisdoa.common.numeric import finite_or_none
    from seisdoa.results.wording import measure

    synthetic = " of synthetic records" if detections.attrs["synthetic"] else ""
    shown = (
        detections.nlargest(_MOST_ROWS, "snr_db").sort_index() if len(detections) else detections
    )
    unit = field_unit(detections.slowness_s_km.median())
    strongest = f" The {len(shown)} strongest:" if len(shown) < len(detections) else ""
    show_lines([f"Windows{synthetic}: {windows}. Detections: {len(detections)}.{strongest}"])
    rows = [
        [
            f"{row.onset:%Y-%m-%d %H:%M:%S.%f}"[:-5],
            f"{(row.end - row.start).total_seconds():.0f}",
            f"{row.band_low_hz:g}-{row.band_high_hz:g}",
            measure(
                finite_or_none(row.back_azimuth_deg), finite_or_none(row.back_azimuth_error_deg), 1
            ),
            f"{row.slowness_s_km:.4f}",
            in_unit(row.slowness_s_km, unit),
            f"{row.snr_db:z.0f}",
            *([row.label] if "label" in shown else []),
        ]
        for row in shown.itertuples()
    ]
    if rows:
        headings = ["Onset (UTC)", "s", "Hz", "Back-azimuth", "s/km", unit, "dB", "Fits"]
        show_table([headings[: len(rows[0])], *rows])
        show_lines(["s is a detection's length, and dB its SNR on the beam."])


def show_survey(table: Any, as_json: bool) -> None:
    from seisdoa.common.numeric import finite_or_none
    from seisdoa.results.wording import measure

    if as_json:
        events = table.astype(object).where(table.notna(), None).to_dict("records")
        print(json.dumps(table.attrs | {"events": events}, indent=2, allow_nan=False))
        return
    summary, found = table.attrs["summary"], table[table.status == "ok"]
    synthetic = " on synthetic records" if table.attrs["synthetic"] else ""
    missed = f" Not detected: {summary['not_detected']}." if summary["not_detected"] else ""
    show_lines([f"Estimated {len(found)} of {len(table)} events{synthetic}.{missed}"], style="bold")
    for label, name, decimals, unit in (
        ("Back-azimuth", "residual_deg", 1, "°"),
        ("Slowness", "slowness_residual_s_km", 4, " s/km"),
    ):
        if summary[f"median_{name}"] is not None:
            spread = measure(summary[f"median_{name}"], summary[f"scatter_{name}"], decimals)
            show_lines([f"{label} residual, median and scatter: {spread}{unit}"])
    rows = [
        [
            row.event_time[:19].replace("T", " "),
            f"{row.distance_km:.0f}",
            measure(
                finite_or_none(row.back_azimuth_deg), finite_or_none(row.back_azimuth_error_deg), 1
            ),
            measure(finite_or_none(row.residual_deg), None, 1),
        ]
        for row in found.head(_MOST_ROWS).itertuples()
    ]
    if rows:
        show_table([["Event (UTC)", "Distance (km)", "Back-azimuth (°)", "Residual (°)"], *rows])
    failed = table[table.status != "ok"].head(_MOST_ROWS)
    print_to_stderr(
        f"No estimate: {row.event_id or row.event_time}. {row.reason}"
        for row in failed.itertuples()
    )


def show_lines(lines: Iterable[str], style: str | None = None) -> None:
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
    for line in lines:
        console.print(line, style=style)


def show_table(rows: Sequence[Sequence[str]], justify: Any = "right") -> None:
    """The first row holds the headings."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for column, heading in enumerate(rows[0]):
        table.add_column(heading, justify=justify if column else "left", overflow="fold")
    for row in rows[1:]:
        table.add_row(*row)
    Console(markup=False, emoji=False, highlight=False).print(table)


def print_to_stderr(lines: Iterable[str]) -> None:
    sys.stdout.flush()
    for line in lines:
        print(line, file=sys.stderr)

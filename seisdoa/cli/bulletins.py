"""The summary of a bulletin in the terminal."""

import math

import pandas

from seisdoa.cli.printing import MAX_ROWS, print_to_stderr, show_lines, show_table
from seisdoa.common.notes import warning_lines
from seisdoa.location.bulletin import CONFIDENCE
from seisdoa.results.bulletin import Record, bulletin_json, event_records, phase_counts

_WHERE_ALL = "--json and --out give them all."


def show_bulletin(events: pandas.DataFrame, as_json: bool) -> None:
    if as_json:
        print(bulletin_json(events))
    else:
        shown = event_records(events.nlargest(MAX_ROWS, "pick_count").sort_index())
        _show_events(events, shown)
        if "not_found" in events.attrs:
            _show_comparison(events, shown)
    warnings = events.attrs["warnings"]
    print_to_stderr(*warning_lines(warnings[:MAX_ROWS]))
    if len(warnings) > MAX_ROWS:
        print_to_stderr(f"Further warnings: {len(warnings) - MAX_ROWS}. {_WHERE_ALL}")


def _show_events(events: pandas.DataFrame, shown: list[Record]) -> None:
    synthetic = " from synthetic records" if events.attrs["synthetic"] else ""
    show_lines(
        f"Events{synthetic}: {len(events)}. Associated picks: {events.pick_count.sum()}. "
        f"Unassociated picks: {len(events.attrs['unassociated'])}.",
        style="bold",
    )
    if len(shown) < len(events):
        show_lines(f"These are the {len(shown)} events with the most picks. {_WHERE_ALL}")
    if shown:
        headings = ["No.", "Origin (UTC)", "Lat.", "Lon.", "Depth", "Ellipse", "Phases"]
        show_table(headings, *map(_event_cells, shown))
        show_lines(
            "Lengths are in km. A depth with f was fixed.",
            f"The {CONFIDENCE:.0%} ellipse is given by its half-axes and the longer one's azimuth.",
        )


def _event_cells(row: Record) -> list[str]:
    # The coordinates resolve about a tenth of the minor half-axis.
    decimals = min(max(2, math.ceil(3 - math.log10(row["minor_km"] or 1))), 6)
    axes = " x ".join(_length(row[name]) for name in ("major_km", "minor_km"))
    return [
        str(row["event"]),
        _time(row["time"]),
        f"{row['latitude']:z.{decimals}f}",
        f"{row['longitude']:z.{decimals}f}",
        _length(row["depth_km"]) + "f" * row["depth_fixed"],
        f"{axes}, {row['major_azimuth_deg'] or 0:.0f}°",
        phase_counts(row["picks"]),
    ]


def _show_comparison(events: pandas.DataFrame, shown: list[Record]) -> None:
    not_found, inside = events.attrs["not_found"], events.catalogue_inside_ellipse
    show_lines(
        "",
        f"Catalogue events matched: {inside.count()}. Inside the ellipse: {inside.sum()}. "
        f"Not found: {len(not_found)}.",
        style="bold",
    )
    rows = [
        [
            str(row["event"]),
            row["catalogue_name"] or row["catalogue_id"] or _time(row["catalogue_time"]),
            _length(row["catalogue_distance_km"]),
            "" if (late_s := row["catalogue_time_difference_s"]) is None else f"{late_s:+z.2f}",
            "yes" if row["catalogue_inside_ellipse"] else "no",
        ]
        for row in shown
        if row["catalogue_distance_km"] is not None
    ]
    if rows:
        show_table(["No.", "Catalogue", "Distance (km)", "Later by (s)", "In ellipse"], *rows)
    for entry in not_found[:MAX_ROWS]:
        label = " ".join(filter(None, (entry["id"], _time(entry["time"]), entry["name"])))
        show_lines(f"Not found: {label} at {entry['latitude']:g}, {entry['longitude']:g}.")
    if len(not_found) > MAX_ROWS:
        show_lines(f"Further events not found: {len(not_found) - MAX_ROWS}. {_WHERE_ALL}")


def _time(iso_time: str | None) -> str:
    return (iso_time or "")[:21].replace("T", " ")


def _length(length_km: float | None) -> str:
    if length_km is None:
        return "undefined"
    return f"{length_km:.0f}" if abs(length_km) >= 10 else f"{length_km:z.2g}"

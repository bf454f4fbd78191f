"""The summary of dispersion curves in the terminal."""

import math

import numpy as np
import pandas

from seisdoa.cli.printing import print_to_stderr, show_lines, show_table
from seisdoa.common.notes import channel_lines, warning_lines

_SAMPLE_ROWS = 6  # The summary shows this many of each curve's reliable points.


def show_curves(table: pandas.DataFrame) -> None:
    about, channels = table.attrs, table.attrs["channels"]
    synthetic = " of synthetic records" if about["synthetic"] else ""
    show_lines(
        f"{len(channels['used'])} channels{synthetic}, {about['start'][:19]} to "
        f"{about['end'][:19]} UTC. Windows used: {about['used_share']:.0%}.",
        *about["choices"],
    )
    for wave, rows in table.groupby("wave", sort=False):
        _show_curve(str(wave).capitalize(), rows)
    faults = channel_lines(channels["dropped"], channels["repaired"])
    print_to_stderr(*faults, *warning_lines(about["warnings"]))


def _show_curve(name: str, rows: pandas.DataFrame) -> None:
    reliable = rows[rows.reliable]
    headline = f"{name} waves: no point is reliable."
    if len(reliable):
        headline = (
            f"{name} waves: {len(reliable)} of {len(rows)} points are reliable, from "
            f"{reliable.frequency_hz.min():.3g} to {reliable.frequency_hz.max():.3g} Hz."
        )
    show_lines("", headline, style="bold")
    if reasons := [f"{why} ({n})" for why, n in rows.reason[~rows.reliable].value_counts().items()]:
        show_lines(f"Not reliable: {', '.join(reasons)}.")
    if len(reliable):
        sample = np.unique(np.linspace(0, len(reliable) - 1, _SAMPLE_ROWS).round().astype(int))
        cells = [
            [
                f"{row.frequency_hz:.3g}",
                f"{row.velocity_m_s:.0f} ± {math.ceil(row.velocity_error_m_s)}",
                f"{row.wavelength_m:.1f}",
            ]
            for row in reliable.iloc[sample].itertuples()
        ]
        show_table(["Hz", "Velocity (m/s)", "Wavelength (m)"], *cells)

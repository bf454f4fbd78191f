"""The commands that stack: beam and vespagram."""

from pathlib import Path
from typing import Annotated, Any

import typer

from seisdoa.cli.parameters import Waveforms, with_flags
from seisdoa.cli.printing import print_to_stderr, show_lines
from seisdoa.common.units import slowness_text
from seisdoa.options import verbs


@with_flags(verbs.BEAM)
def beam(
    out: Annotated[Path, typer.Option(metavar="FILE", help="The beam: .mseed or .sac.")],
    waveforms: Waveforms = None,
    **options: Any,
) -> None:
    """Align the channels on one wave and stack them, to pick on."""
    from seisdoa.workflows.beam import beam

    stats = beam(waveforms or None, out=out, **options).stats
    band = "{:g} to {:g} Hz".format(*stats.band_hz) if stats.band_hz else "unfiltered"
    show_lines(
        [
            f"{stats.stack.capitalize()} beam of {len(stats.channels.used)} sensors, {band}"
            + " (synthetic records)" * stats.synthetic,
            f"Back-azimuth {stats.back_azimuth_deg:.1f}° at {slowness_text(stats.slowness_s_km)}",
            f"From {stats.starttime} to {stats.endtime}, at the array's centre",
        ]
    )
    print_to_stderr([f"Wrote {out}."])


@with_flags(verbs.VESPAGRAM)
def vespagram(
    out: Annotated[Path, typer.Option(metavar="FILE", help="A picture (.png), or NetCDF (.nc).")],
    waveforms: Waveforms = None,
    **options: Any,
) -> None:
    """Beams over slowness and time at one back-azimuth, or all round at one slowness."""
    from seisdoa.workflows.vespagram import vespagram

    vespagram(waveforms or None, out=out, **options)
    print_to_stderr([f"Wrote {out}."])

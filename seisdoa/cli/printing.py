"""Results on standard output, and everything else on standard error."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from seisdoa.results.result import Result


def show_result(result: "Result", as_json: bool, out: Path | None) -> None:
    from seisdoa.results import wording

    notes = wording.channel_notes(result.channels.dropped, result.channels.repaired)
    if as_json:
        print(result.to_json())
        tell(notes)
    else:
        headline, *checks = wording.answer(result)
        show_lines([wording.title(result), wording.conditions(result), ""])
        show_lines([headline], style="bold")
        show_lines(checks)
        show_table(wording.arrival_table(result))
        show_lines(notes)
    tell(f"Warning: {message}" for message in result.warnings)
    if out is not None:
        result.write(out)
        tell([f"Wrote {out / 'report.html'}, with the result and figures beside it."])


def show_lines(lines: Iterable[str], style: str | None = None) -> None:
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False, soft_wrap=True)
    for line in lines:
        console.print(line, style=style)


def show_table(rows: Sequence[Sequence[str]]) -> None:
    """The first row holds the headings."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for column, heading in enumerate(rows[0]):
        table.add_column(heading, justify="right" if column else "left", overflow="fold")
    for row in rows[1:]:
        table.add_row(*row)
    Console(markup=False, emoji=False, highlight=False).print(table)


def tell(lines: Iterable[str]) -> None:
    sys.stdout.flush()
    for line in lines:
        print(line, file=sys.stderr)

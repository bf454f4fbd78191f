"""Grouping picks into events."""

from collections.abc import Sequence

from seisdoa.io.picks.pick import Pick
from seisdoa.location.bulletin import Bulletin
from seisdoa.options.verbs import LocateOptions


def build_bulletin(picks: Sequence[Pick], options: LocateOptions) -> Bulletin:
    raise NotImplementedError

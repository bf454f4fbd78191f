"""The result of one window, with its methods for display, conversion and storage."""

import io
import json
import zipfile
from dataclasses import dataclass, fields
from html import escape
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seisdoa.common.errors import InputError
from seisdoa.io.files import PathLike, read_bytes, require_version, user_path, write_atomically
from seisdoa.io.text import decode
from seisdoa.results import wording
from seisdoa.results.components import component_letters, with_component
from seisdoa.results.fields import (
    ARRIVAL_KEYS,
    DERIVED_COLUMNS,
    FORMAT_VERSION,
    ArrayCentre,
    Arrival,
    Catalogue,
    Channels,
    PlotData,
    ResultFields,
    arrival_row,
    plot_data_of,
)
from seisdoa.results.report import report_html, summary_html

if TYPE_CHECKING:
    import obspy
    import pandas


@dataclass(frozen=True, repr=False)
class Result(ResultFields):
    """Where the waves in one window came from.

    Attributes
    ----------
    method, synthetic
        The method that gave `arrivals`, and whether the records were synthetic.
    arrivals
        The waves that stand above the background, strongest first. Where none does, the steady
        waves, with ``above_background`` false. Empty where there is only incoherent noise.
    background
        The steady waves under the arrivals. It is None if a stored result lacks them.
    catalogue
        The comparison with the event, or None if none was given.
    comparison
        The arrivals of each further method, by its name.
    array, channels, warnings
        The centre and aperture of the array, the channels used or dropped, and any warnings.
    remarks
        Statements that qualify the answer, such as why there is no arrival. Each has a warning
        that says what to do.
    choices
        Which settings were chosen from the data, and why.
    settings, versions
        What is needed to repeat the run. The settings are keywords of `seisdoa.estimate`.

    Examples
    --------
    >>> import seisdoa
    >>> stream, stations, event = seisdoa.demo_data()  # synthetic records
    >>> result = seisdoa.estimate(stream, stations, event=event, method=["ssfns-plus", "cbf"])
    >>> result.to_pandas().method.tolist()
    ['ssfns-plus', 'cbf']
    """

    def __repr__(self) -> str:
        return "\n".join(
            [wording.title(self), *wording.verdict(self), *self.choices, *self.warnings]
        )

    def _repr_html_(self) -> str:
        return f"<p>{escape(wording.title(self))}</p>\n{summary_html(self)}"

    def to_json(self) -> str:
        """Return strict JSON, as ``--json`` prints it."""
        return json.dumps(self.to_dict(), indent=2, allow_nan=False)

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a table with a row for each arrival of each method."""
        import pandas

        found = {self.method: self.arrivals, **self.comparison}
        rows = [{"method": method, **arrival_row(a)} for method in found for a in found[method]]
        table = pandas.DataFrame(rows, columns=["method", *ARRIVAL_KEYS])
        others = {"above_background": "boolean", "retrograde": "boolean", "wave_type": object}
        return table.astype(dict.fromkeys(ARRIVAL_KEYS, float) | others)

    def source_waveforms(self) -> "obspy.Stream":
        """Return each arrival's waveform at the array's centre, with the other arrivals nulled.

        The stations are ``SRC01``, ``SRC02`` and so on, or ``SYN01`` for synthetic records. With
        three components, each has a vertical, a radial and a transverse trace, whose channel codes
        end in Z, R and T. An arrival with no back-azimuth has Z, N and E instead.
        """
        from obspy import Stream, Trace, UTCDateTime

        plot_data = plot_data_of(self)
        network, *_, channel = self.channels.used[0].split(".")
        header = {
            "network": network,
            "starttime": UTCDateTime(self.settings["start"]),
            "sampling_rate": float(plot_data.rate_hz),
        }
        prefix = "SYN" if self.synthetic else "SRC"
        stream = Stream()
        for index, arrival in enumerate(self.arrivals):
            traces = {channel: plot_data.sources[index]}
            if plot_data.source_motions is not None:
                codes = (with_component(channel, letter) for letter in component_letters(arrival))
                traces = dict(zip(codes, plot_data.source_motions[index], strict=True))
            station = f"{prefix}{index + 1:02}"
            for code, samples in traces.items():
                stream += Trace(samples.copy(), header | {"station": station, "channel": code})
        return stream

    def plot(self, ax: Any = None) -> Any:
        """Draw the overview and return its figure. Given `ax`, draw the spectrum there alone."""
        if ax is None:
            return _plots().plot_overview(self)
        return _plots().plot_spectrum(self, ax=ax)

    def save(self, path: PathLike) -> None:
        """Write the JSON to `path`, and the figures' arrays beside it as ``.npz``."""
        path = user_path(path)
        text = self.to_json()
        if self._plot_data is not None:
            arrays = io.BytesIO()
            present = {name: a for name, a in vars(self._plot_data).items() if a is not None}
            np.savez_compressed(arrays, result=text, **present)
            write_atomically(_arrays_path(path), arrays.getvalue())
        write_atomically(path, text + "\n")

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a result that `save` or ``--out`` wrote, from its JSON file or its folder."""
        path = user_path(path)
        path = path / "result.json" if path.is_dir() else path
        content = read_bytes(path)
        try:
            stored = json.loads(decode(content))
            require_version(stored["format_version"], FORMAT_VERSION, path)
            return cls(
                stored["method"],
                stored["synthetic"],
                _arrivals(stored["arrivals"]),
                stored["catalogue"] and Catalogue(**stored["catalogue"]),
                {method: _arrivals(found) for method, found in stored["comparison"].items()},
                ArrayCentre(**stored["array"]),
                Channels(**stored["channels"] | {"used": tuple(stored["channels"]["used"])}),
                tuple(stored["warnings"]),
                stored["settings"],
                stored["versions"],
                _load_plot_data(_arrays_path(path), stored),
                _arrivals(stored["background"]) if "background" in stored else None,
                tuple(stored.get("remarks", ())),
                tuple(stored.get("choices", ())),
            )
        except (json.JSONDecodeError, KeyError, TypeError, zipfile.BadZipFile) as error:
            raise InputError(
                f"{path} is damaged, or is not a result that seisdoa saved."
            ) from error

    def write(self, folder: PathLike) -> None:
        """Write what ``--out`` does: the result, the figures, the waveforms and ``report.html``."""
        folder = user_path(folder)
        self.save(folder / "result.json")
        figures = _plots().overview.render_figures(self)
        waveforms = io.BytesIO()
        if self.arrivals:
            self.source_waveforms().write(waveforms, format="MSEED")
        files = {f"{name}.png": png for name, png in figures.items()}
        for name, content in (files | {"sources.mseed": waveforms.getvalue()}).items():
            if content:
                write_atomically(folder / name, content)
            else:  # A file from an earlier run would be mistaken for part of this one.
                (folder / name).unlink(missing_ok=True)
        write_atomically(folder / "report.html", report_html(self, figures))


def _plots() -> Any:
    """Import the plots on demand. They import the results, so a plain import would be circular."""
    return import_module("seisdoa.plots")


def _arrivals(stored: list[dict[str, Any]]) -> tuple[Arrival, ...]:
    return tuple(
        Arrival(**{k: v for k, v in a.items() if k not in DERIVED_COLUMNS}) for a in stored
    )


def _arrays_path(path: Path) -> Path:
    return path.with_name(path.name.removesuffix(".json") + ".npz")


def _load_plot_data(path: Path, stored: dict[str, Any]) -> PlotData | None:
    """Load the arrays behind the figures, if they exist and belong to this result."""
    if not path.is_file():
        return None
    with np.load(path, allow_pickle=False) as arrays:
        if json.loads(str(arrays["result"])) != stored:
            return None
        return PlotData(**{f.name: arrays[f.name] for f in fields(PlotData) if f.name in arrays})

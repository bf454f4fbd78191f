"""All that a program can rely on: names, keywords, flags, and the columns and keys of outputs."""

import inspect
import json

import pandas
import typer

import seisdoa
from seisdoa.cli.commands import app


def names():
    surface = {}
    for module in (seisdoa, seisdoa.plots, seisdoa.simulation):
        for name in module.__all__:
            item = getattr(module, name)
            members = list(inspect.signature(item).parameters) if inspect.isfunction(item) else []
            if inspect.isclass(item) and not issubclass(item, Exception):
                known = {*dir(item), *getattr(item, "__dataclass_fields__", ())}
                members = sorted(member for member in known if not member.startswith("_"))
            surface[f"{module.__name__}.{name}"] = members
    return surface


def flags():
    return {
        f"seisdoa {name}": [
            word
            for parameter in command.params
            for word in (*parameter.opts, *parameter.secondary_opts)
            if word.startswith("--")
        ]
        for name, command in typer.main.get_command(app).commands.items()
    }


def keys(value, path=""):
    """The dotted path of every key in some JSON."""
    if isinstance(value, list):
        return keys(value[0], path) if value else []
    if not isinstance(value, dict):
        return []
    return [name for key in value for name in (path + key, *keys(value[key], f"{path}{key}."))]


def outputs(stream, stations, event, folder):
    result = seisdoa.estimate(stream, stations, event=event, band=(0.5, 4))
    scan = seisdoa.scan(stream, stations, window=8, band=(0.5, 4), out=folder / "scan.csv")
    survey = seisdoa.survey(stream, stations, events=event, band=(0.5, 4))
    steer = {"back_azimuth": 152, "band": (1, 4), "checks": False}
    beams = seisdoa.vespagram(stream, stations, **steer, slowness_step=0.1)
    return {
        "beam stats": list(seisdoa.beam(stream, stations, **steer, slowness=0.12).stats),
        "vespagram": [*beams.coords, *beams.attrs],
        "result JSON": keys(result.to_dict()),
        "result table": list(result.to_pandas()),
        "scan variables": list(scan.variables),
        "scan attributes": [*scan.attrs, *keys(json.loads(scan.attrs["settings"]), "settings.")],
        "scan CSV": list(pandas.read_csv(folder / "scan.csv")),
        "detections": list(seisdoa.detect(scan)),
        "survey columns": list(survey),
        "survey summary": keys(survey.attrs),
        "array JSON": keys(seisdoa.describe_array(stations).to_dict()),
    }

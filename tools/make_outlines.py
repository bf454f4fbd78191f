"""Derive data/outlines.npz from Natural Earth's 1:50m countries in the world-atlas package.

    npm pack world-atlas && tar xzf world-atlas-*.tgz
    python tools/make_outlines.py package/countries-50m.json data/outlines.npz

In that TopoJSON, an arc that two countries share is a border, and any other is a coast. Each kind
is stored as (longitude, latitude) in hundredths of a degree, with the length of each line.
"""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from shapely import LineString


def arcs_of(nested):
    for item in nested:
        yield from arcs_of(item) if isinstance(item, list) else [item if item >= 0 else ~item]


def main(source, target):
    topology = json.loads(Path(source).read_text())
    countries = topology["objects"]["countries"]["geometries"]
    uses = Counter(arc for country in countries for arc in arcs_of(country["arcs"]))
    lines = {"coasts": [], "borders": []}
    for arc, count in sorted(uses.items()):
        points = np.cumsum(topology["arcs"][arc], axis=0) * topology["transform"]["scale"]
        points += topology["transform"]["translate"]
        jumps = np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1
        for part in np.split(points, jumps):
            if len(part) > 1 and part[:, 1].max() > -89:
                simple = np.array(LineString(part).simplify(0.03).coords)
                lines["borders" if count > 1 else "coasts"].append(np.rint(simple * 100))
    stored = {}
    for kind, parts in lines.items():
        stored[kind] = np.concatenate(parts).astype(np.int16)
        stored[f"{kind}_lengths"] = np.array([len(part) for part in parts], np.int32)
    np.savez_compressed(target, **stored)


if __name__ == "__main__":
    main(*sys.argv[1:])

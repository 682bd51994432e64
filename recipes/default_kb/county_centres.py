"""Write the centres of the US counties, from the Census Bureau's boundaries in the npm package us-atlas.

python -m recipes.default_kb.county_centres counties-10m.json
"""

import json
import sys
from pathlib import Path

import numpy as np

from recipes.default_kb.tables import HERE

if __name__ == "__main__":
    topology = json.loads(Path(sys.argv[1]).read_text())
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    lines = []
    for county in topology["objects"]["counties"]["geometries"]:
        polygons = county["arcs"] if county["type"] == "MultiPolygon" else [county["arcs"]]
        rings = [np.concatenate([arcs[max(at, ~at)] for at in outer]) for outer, *_ in polygons]
        if rings:
            largest = max(rings, key=lambda ring: np.ptp(ring, axis=0).prod())
            longitude, latitude = (largest.min(axis=0) + largest.max(axis=0)) / 2
            lines.append(f"{county['id']},{latitude:.2f},{longitude:.2f}\n")
    (HERE / "county_centres.csv").write_text("".join(["fips,latitude,longitude\n", *sorted(lines)]))

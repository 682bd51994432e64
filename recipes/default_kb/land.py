"""Write the report's outline of the continents: Natural Earth's land at 1:110m, from the npm package world-atlas.

python -m recipes.default_kb.land land-110m.json
"""

import json
import sys
from pathlib import Path

import numpy as np

import tagmill.report

if __name__ == "__main__":
    topology = json.loads(Path(sys.argv[1]).read_text())
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    with open(Path(tagmill.report.__file__).with_name("land.txt"), "w") as stream:
        for outer, *_ in topology["objects"]["land"]["geometries"][0]["arcs"]:
            ring = np.concatenate([arcs[at] if at >= 0 else arcs[~at][::-1] for at in outer])
            ring[:, 0] = np.unwrap(ring[:, 0], period=360)  # Siberia and Fiji cross the date line
            ring[:, 0] -= 360 * round(ring[:, 0].mean() / 360)
            if ring[:, 1].max() > -60:
                print(" ".join(f"{value:.1f}" for value in ring.ravel()), file=stream)

#!/usr/bin/env python3
"""Borders between layers, through `seamtile build`."""
import json
import random
import subprocess
import tempfile
import unittest
from pathlib import Path

STEPS = 100


def place(x, y):
    """A point of a lattice whose lines wander."""
    noise = random.Random(x * 1000 + y)
    return [1 + (x + noise.random() / 2) / 20, 1 + (y + noise.random() / 2) / 20]


def cells(first, width):
    west, east = first * STEPS, (first + width) * STEPS
    ring = [(x, 0) for x in range(west, east)] + [(east, y) for y in range(STEPS)]
    ring += [(x, STEPS) for x in range(east, west, -1)] + [(west, y) for y in range(STEPS, -1, -1)]
    return {"type": "Feature", "properties": {"n": first},
            "geometry": {"type": "Polygon", "coordinates": [[place(*at) for at in ring]]}}


class Borders(unittest.TestCase):
    def build(self, counties=""):
        """Gives the summary, and the segments of the state and of its counties at zooms 0 to 2."""
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)

            def seamtile(*arguments):
                return subprocess.run(["seamtile", *arguments], cwd=folder, check=True, capture_output=True, text=True)

            def segments(layer, tile):
                features = json.loads(seamtile("inspect", "out.mbtiles", tile).stdout)["features"]
                rings = [f["geometry"]["coordinates"][0] for f in features if f["properties"]["layer"] == layer]
                return {frozenset(map(tuple, pair)) for ring in rings for pair in zip(ring, ring[1:])}

            for layer, features in (("state", [cells(0, 3)]), ("counties", [cells(n, 1) for n in range(3)])):
                lines = [json.dumps({**f, "properties": {**f["properties"], "layer": layer}}) + "\n" for f in features]
                (folder / f"{layer}.geojsonl").write_text("".join(lines))
            (folder / "build.yaml").write_text("layers:\n  state: {inputs: [state.geojsonl]}\n"
                                               f"  counties: {{inputs: [counties.geojsonl]{counties}}}\n")
            summary = seamtile("build", "-z3", "--config", "build.yaml", "-o", "out.mbtiles").stderr
            return summary, [(segments("state", tile), segments("counties", tile)) for tile in ("0/0/0", "1/1/0", "2/2/1")]

    def test_coincide_at_every_zoom(self):
        summary, zooms = self.build()
        self.assertIn("layers that share borders, simplified together: state, counties", summary)
        for state, counties in zooms:
            self.assertTrue(state and state < counties)

    def test_a_coarser_layer_keeps_some_of_the_same_vertices(self):
        _, zooms = self.build(", threshold: 1")
        for state, counties in zooms:
            self.assertLessEqual(set().union(*state), set().union(*counties))
        self.assertTrue(any(state - counties for state, counties in zooms))

    def test_other_methods_stand_alone(self):
        summary, _ = self.build(", method: douglas-peucker")
        self.assertNotIn("simplified together", summary)
        self.assertIn("layers state and counties have shared borders, which may part", summary)


if __name__ == "__main__":
    unittest.main()

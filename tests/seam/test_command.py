#!/usr/bin/env python3
"""Sheets must give the tiles that the uncut map gives, through `seamtile build`."""
import json
import os
import sqlite3
import subprocess
import tempfile
import unittest
from contextlib import closing
from pathlib import Path

SAMPLE = Path(os.environ["SEAMTILE_SOURCE"], "tools", "sample")
METRE = 1 / 111319.5  # in degrees, at the equator


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def box(west, south, east, north, **properties):
    return feature("Polygon", [ring(west, south, east, north)], **properties)


def shifted(value, east, north):
    """Moves all coordinates, by metres."""
    if isinstance(value, dict):
        return {key: shifted(member, east, north) for key, member in value.items()}
    if not isinstance(value, list):
        return value
    if isinstance(value[0], (int, float)):
        return [value[0] + east * METRE, value[1] + north * METRE]
    return [shifted(member, east, north) for member in value]


def paths(coordinates):
    """Each line or ring as its sorted vertices, whatever its start and direction."""
    if isinstance(coordinates[0][0], (int, float)):
        return [sorted(set(map(tuple, coordinates)))]
    return sorted(path for part in coordinates for path in paths(part))


def seamtile(*arguments):
    return subprocess.run(["seamtile", *map(str, arguments)], check=True, capture_output=True, text=True)


class Sheets(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)
        self.summary = ""

    def draw(self, sheets, *flags, zoom=7):
        """Builds a file for each sheet, and gives what every tile holds."""
        folder = Path(tempfile.mkdtemp(dir=self.folder))
        for number, sheet in enumerate(sheets):
            (folder / f"{number}.geojsonl").write_text("".join(json.dumps(f) + "\n" for f in sheet))
        archive = folder.with_suffix(".mbtiles")
        self.summary = seamtile("build", "-z", zoom, "-l", "map", "-o", archive, *flags, folder).stderr
        with closing(sqlite3.connect(archive)) as database:
            rows = database.execute("SELECT zoom_level, tile_column, tile_row FROM tiles").fetchall()
        addresses = [f"{z}/{x}/{2**z - 1 - row}" for z, x, row in rows]
        return {address: self.contents(archive, address) for address in addresses}

    def contents(self, archive, address):
        features = json.loads(seamtile("inspect", archive, address).stdout)["features"]
        return sorted((json.dumps(f["properties"]), paths(f["geometry"]["coordinates"])) for f in features)

    def assert_like(self, whole, sheets, *flags, zoom=7):
        """From separate files, and from one file with a grid."""
        expected = self.draw([whole], zoom=zoom)
        self.assertTrue(expected[min(address for address in expected if address.startswith(f"{zoom}/"))])
        self.assertEqual(self.draw(sheets, *flags, zoom=zoom), expected)
        self.assertEqual(self.draw([sum(sheets, [])], "--sheet-grid", 1, *flags, zoom=zoom), expected)
        self.assertNotEqual(self.draw(sheets, "--no-seam", zoom=zoom), expected)

    def test_four_sheets_at_a_corner(self):
        quarters = [[box(x, y, x + 0.5, y + 0.5)] for x in (0.5, 1) for y in (0.5, 1)]
        self.assert_like([box(0.5, 0.5, 1.5, 1.5)], quarters)

    def test_four_sheets_that_miss(self):
        quarters = [[box(x, y, x + 0.5, y + 0.5)] for x in (0.5, 1) for y in (0.5, 1)]
        shifts = [(0, 0), (0.2, -0.1), (0.1, 0.2), (-0.2, 0.1)]
        sheets = [shifted(quarter, *shift) for quarter, shift in zip(quarters, shifts)]
        self.assert_like([box(0.5, 0.5, 1.5, 1.5)], sheets, "--seam-tolerance", 1)

    def test_a_junction_on_a_sheet_edge(self):
        lake = [[0.5, 0.2], [1.5, 0.2], [1.5, 0.5], [1, 0.5], [1, 0.8], [0.5, 0.8], [0.5, 0.2]]
        wood = box(1, 0.5, 1.5, 0.8, use="wood")
        sheets = [[box(0.5, 0.2, 1, 0.8, use="lake")], [box(1, 0.2, 1.5, 0.5, use="lake"), wood]]
        self.assert_like([feature("Polygon", [lake], use="lake"), wood], sheets)

    def test_a_hole_that_spans_sheets(self):
        def half(outer, inner):
            return feature("Polygon", [[[1, 0.1], [outer, 0.1], [outer, 0.9], [1, 0.9], [1, 0.6], [inner, 0.6],
                                        [inner, 0.4], [1, 0.4], [1, 0.1]]])

        whole = feature("Polygon", [ring(0.5, 0.1, 1.5, 0.9), ring(0.8, 0.4, 1.2, 0.6)[::-1]])
        self.assert_like([whole], [[half(0.5, 0.8)], [half(1.5, 1.2)]])

    def test_terraced_houses(self):
        def terrace(west, east):
            walls = [0.5, 0.5001, 0.5002, 0.5003]
            return [box(west, south, east, north, building="yes") for south, north in zip(walls, walls[1:])]

        self.assert_like(terrace(0.9999, 1.0001), [terrace(0.9999, 1), terrace(1, 1.0001)], zoom=14)

    def test_sheets_with_their_own_ids(self):
        west = feature("LineString", [[0.5, 0.5], [1, 0.5]], name="A1", fid=1)
        east = feature("LineString", [[1.5, 0.5], [1, 0.5]], name="A1", fid=2)
        whole = feature("LineString", [[0.5, 0.5], [1.5, 0.5]], name="A1", fid=1)
        self.assert_like([whole], [[west], [east]], "--seam-on", "name")

    def test_a_feature_in_two_sheets(self):
        pond = box(0.9, 0.4, 1.1, 0.6)
        self.assert_like([pond], [[pond], [pond]])

    def test_near_misses_name_the_tolerance_that_joins_them(self):
        west = [feature("LineString", [[0.5, 0.1], [1, 0.1]]), box(0.5, 0.2, 1, 0.8)]
        east = shifted([feature("LineString", [[1, 0.1], [1.5, 0.1]]), box(1, 0.2, 1.5, 0.8)], 3, 0)
        report = self.folder / "misses.geojson"
        self.draw([west, east], "--near-misses", report, zoom=3)
        misses = [f["properties"] for f in json.loads(report.read_text())["features"]]
        self.assertEqual(sorted(miss["kind"] for miss in misses), ["line", "polygon"])
        for miss in misses:
            self.assertAlmostEqual(miss["metres"], 3, delta=0.03)
            self.assertEqual({Path(miss["sheet_a"]).stem, Path(miss["sheet_b"]).stem}, {"0", "1"})
        tiles = self.draw([west, east], "--seam-tolerance", max(miss["tolerance"] for miss in misses), zoom=3)
        self.assertEqual(len(tiles["0/0/0"]), 2)
        self.assertNotIn("near miss", self.summary)

    def test_ids_that_a_tile_cannot_hold_must_agree_too(self):
        ids = ["way/1", "way/1", "way/2", -3, -3]
        lines = [{**feature("LineString", [[x, 1], [x + 1, 1]]), "id": name} for x, name in enumerate(ids)]
        self.assertEqual(len(self.draw([lines], zoom=0)["0/0/0"]), 3)

    def test_a_whole_float_agrees_with_its_integer(self):
        lanes = [-1, -1.0, 2.0, 2, 2.5, "2"]
        lines = [feature("LineString", [[x, 1], [x + 1, 1]], lanes=n) for x, n in enumerate(lanes)]
        self.assertEqual(len(self.draw([lines], zoom=0)["0/0/0"]), 4)
        self.assertEqual(len(self.draw([lines], "--seam-on", "lanes", zoom=0)["0/0/0"]), 4)

    @unittest.skipIf(os.environ["SEAMTILE_GDAL"] == "0", "needs PROJ")
    def test_simplify_joins_what_build_joins_across_two_utm_zones(self):
        """The two lines meet at 12° east, 50.05° north, which each sheet rounds in its own projection."""
        lines = {32: [[707603.41, 5548219.18], [714761.022, 5548501.945]],
                 33: [[285238.978, 5548501.945], [292439.762, 5549330.787]]}
        for zone, line in lines.items():
            crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::258{zone}"}}
            sheet = {"type": "FeatureCollection", "crs": crs, "features": [feature("LineString", line)]}
            (self.folder / f"{zone}.geojson").write_text(json.dumps(sheet))
        self.assertEqual(len(json.loads(seamtile("simplify", self.folder).stdout)["features"]), 1)
        self.assertIn("1 join", seamtile("build", "-z", 0, "-o", self.folder / "utm.mbtiles", self.folder).stderr)

    def test_every_shore_of_the_sample_closes(self):
        archive = self.folder / "coast.mbtiles"
        summary = seamtile("build", "-z", 0, "-o", archive, SAMPLE / "coast").stderr
        self.assertIn("100 joins, 12 rings closed", summary)
        for shore in json.loads(seamtile("inspect", archive, "0/0/0").stdout)["features"]:
            self.assertEqual(shore["geometry"]["coordinates"][0], shore["geometry"]["coordinates"][-1])


if __name__ == "__main__":
    unittest.main()

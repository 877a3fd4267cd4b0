"""Two small sheets on which each option of release 0.1.0 makes a difference, and how to see that difference."""
import json
import os
import random
import sqlite3
import subprocess
import tempfile
import unittest
from contextlib import closing
from pathlib import Path

STORED = Path(__file__).resolve().parent / "stored"
WITH_GDAL = os.environ["SEAMTILE_GDAL"] == "1"
TILE = "6/32/31"  # holds all of the sheets


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def square(west, south, side):
    return [[[west + x * side, south + y * side] for x, y in ((1, 1), (0, 1), (0, 0), (1, 0), (1, 1))]]


def write_sheets():
    """The sheets meet at 2° east. `part` and a gap of 5 m each keep one road from being joined."""
    rng = random.Random(1)
    Path("roads").mkdir()
    for part, name in enumerate(("west", "east")):
        winding = [[round(1 + part + i / 200, 3), round(1 + (i % 200 > 0) * rng.uniform(0, 0.02), 5)] for i in range(201)]
        features = [feature("LineString", winding, ref=1, name="Winding"),
                    feature("LineString", [[1 + part, 1.5], [2 + part, 1.5]], ref=2, name="Split", part=part),
                    feature("LineString", [[1 + part * 1.000045, 1.8], [2 + part, 1.8]], ref=3, name="Gap")]
        Path(f"roads/{name}.geojsonl").write_text("".join(json.dumps(item) + "\n" for item in features))
    Path("fields.geojsonl").write_text("".join(json.dumps(feature("Polygon", square(x, 3, 1), crop="oats")) + "\n" for x in (1, 2)))
    Path("cafes.csv").write_bytes('wkt,name\n"LINESTRING (1 4.5,2 4.6,3 4.5)",Кафе\n'.encode("cp1251"))
    Path("metres.csv").write_text('wkt,name\n"LINESTRING (111319 111325,222639 200000,333958 111325)",Metres\n')


def run(*words, status=0):
    done = subprocess.run([str(word) for word in words], stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
    assert done.returncode == status, f"{words} exited with {done.returncode}: {done.stderr}"
    return done


def seamtile(*words, status=0):
    return run(os.environ["SEAMTILE_COMMAND"], *words, status=status)


def rows(path, query="SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles ORDER BY 1, 2, 3"):
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as archive:
        return archive.execute(query).fetchall()


def metadata(path):
    return dict(rows(path, "SELECT name, value FROM metadata"))


def features_of(path, tile=TILE):
    return json.loads(seamtile("inspect", path, tile).stdout)["features"]


def named(name, features):
    return [item for item in features if item["properties"].get("name") == name]


def keys(features):
    return {key for item in features for key in item["properties"]}


def layers(features):
    return {item.get("tippecanoe", {}).get("layer") for item in features}


class Case:
    """An option, as each spelling of its flag and its value, and what must then be true of the features."""

    def __init__(self, flags, value, holds, source="roads"):
        self.flags, self.value, self.holds, self.source = flags.split(), value, holds, source
        self.key = self.flags[0].removeprefix("--")

    def words(self, flag=None):
        return [flag or self.flags[0], *([] if self.value is True else [self.value])]


# Those that build, prepare, simplify and explore all have.
SOURCE_CASES = [
    Case("--no-seam", True, lambda f: len(named("Winding", f)) == 2),
    Case("--seam-tolerance", 20, lambda f: len(named("Gap", f)) == 1),
    Case("--seam-on", "name", lambda f: len(named("Split", f)) == 1),
    Case("--sheet-grid", 1, lambda f: len(f) == 1, "fields.geojsonl"),
    Case("--layer -l", "ways", lambda f: layers(f) <= {"ways", None}),
    Case("--named-layer -L", "crops:fields.geojsonl", lambda f: layers(f) == {"roads", "crops"}),
    Case("--encoding", "CP1251", lambda f: named("Кафе", f), "cafes.csv"),
    Case("--include -y", "ref", lambda f: keys(f) == {"ref"}),
    Case("--exclude -x", "ref", lambda f: keys(f) == {"name", "part"}),
    Case("--exclude-all -X", True, lambda f: f and not keys(f)),
    Case("--use-attribute-for-id", "ref", lambda f: {item["id"] for item in f} == {1, 2, 3}),
    *[Case("--projection -s", "EPSG:3857", lambda f: round(f[0]["geometry"]["coordinates"][-1][0]) == 3, "metres.csv")] * WITH_GDAL,
]


class WithSheets(unittest.TestCase):
    """Each test runs in a folder of its own that holds the sheets."""

    def setUp(self):
        os.chdir(self.enterContext(tempfile.TemporaryDirectory()))
        self.addCleanup(os.chdir, "/")
        write_sheets()

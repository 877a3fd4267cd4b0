"""Input past a limit in docs/limits.md is refused by name, under a cap on memory, and nothing is written."""
import gzip
import json
import math
import os
import shutil
import sqlite3
import unittest
from contextlib import closing
from pathlib import Path

from scratch import ScratchTest

POINT = {"type": "Point", "coordinates": [1, 2]}
CONTINENT = {"type": "Polygon", "coordinates": [[[-17, 15], [20, -35], [51, 12], [10, 37], [-17, 15]]]}
BUILD = "seamtile build --threads 2 -o out/a.mbtiles "


def point(properties=None, **members):
    return json.dumps({"type": "Feature", "properties": properties, "geometry": POINT, **members}) + "\n"


def star(corners):
    """Each side crosses nearly every other."""
    turn = 2 * math.pi * (corners // 2) / corners
    ring = [[round(10 * math.cos(i * turn), 6), round(10 * math.sin(i * turn), 6)] for i in range(corners)]
    return json.dumps({"type": "Polygon", "coordinates": [ring + ring[:1]]})


class Limits(ScratchTest):
    def refuses(self, command, message, status=1, megabytes=500):
        cap = "" if os.environ.get("SEAMTILE_UNCAPPED") else f"ulimit -v {megabytes << 10}; "
        shutil.rmtree("out", ignore_errors=True)
        os.mkdir("out")
        with self.subTest(message):
            self.check(cap + command, status, message)
            self.assertEqual(os.listdir("out"), [])

    def test_flags(self):
        Path("a.json").write_text(point())
        for flags, message in (("-z 23", "22"), ("-Z 23", "22"), ("--threads 257", "256"),
                               ("--shard 0/1000001", "1000000")):
            self.refuses(f"{BUILD}{flags} a.json", message, 2)
        self.refuses(f"{BUILD}-l {'x' * 1025} a.json", "limit of 1024")
        self.refuses("seamtile simplify --threads 257 a.json", "256", 2)
        self.refuses("seamtile extract -z 30 -o out/a.mbtiles a.json", "29", 2)

    def test_the_last_zooms_and_threads_are_allowed(self):
        Path("a.json").write_text(point())
        self.check("seamtile build -z 22 --threads 256 -o deep.mbtiles a.json")
        with closing(sqlite3.connect("deep.mbtiles")) as tileset:
            for zoom, extent in ((19, 4096), (20, 2048), (21, 1024), (22, 512)):
                tile, = tileset.execute("SELECT tile_data FROM tiles WHERE zoom_level = ?", (zoom,)).fetchone()
                self.assertIn(bytes([5 << 3, 0x80, extent >> 7]), gzip.decompress(tile))  # field 5, as a varint

    def test_a_continent_at_zoom_22(self):
        Path("a.json").write_text(json.dumps(CONTINENT))
        for command in (BUILD + "-z 22 a.json", f"seamtile prepare -qo a.lod a.json && {BUILD}-z 22 a.lod"):
            self.refuses(command, r"about \d{12} tiles, over the limit of 100000000; .*--max-tiles 0")

    def test_files(self):
        for name, text, message in (
            ("a.json", point({"a": "x" * (16 << 20) + "x"}), "limit of 16 MB"),
            ("a.csv", "x,y,a\n1,2," + "x" * (16 << 20) + "x\n", "limit of 16 MB"),
            ("a.json", point({f"k{i}": 1 for i in range(10001)}), "limit of 10000"),
            ("a.csv", "x,y" + "".join(f",k{i}" for i in range(10001)) + "\n1,2" + ",1" * 10001, "limit of 10000"),
            ("a.json", point({"k" * 1025: 1}), "limit of 1024"),
            ("a.csv", f"x,y,{'k' * 1025}\n1,2,3\n", "limit of 1024"),
            ("a.json", point(tippecanoe={"layer": "k" * 1025}), "limit of 1024"),
            ("a.json", point(crs={"type": "name", "properties": {"name": "k" * 256}}), "limit of 255"),
            ("a.json", '{"properties":{"a":' + "[" * 1000000, "limit of 128"),
            ("a.csv", "wkt\n" + "GEOMETRYCOLLECTION(" * 100000, "limit of 128"),
            ("a.json", "".join(point(tippecanoe={"layer": str(i)}) for i in range(4097)), "limit of 4096"),
            ("a.json", star(20001), "crosses itself more than 2000000 times"),
        ):
            Path(name).write_text(text)
            self.refuses(BUILD + name, message)

    def test_a_feature_that_never_ends(self):
        self.refuses("""{ echo '{"type":"Point"'; yes "$(printf %4000s)"; } | """ + BUILD + "-", "limit of 512 MB",
                     megabytes=1500)

    def test_gzip_bombs(self):
        for name, start in (("a.json.gz", b"{"), ("a.csv.gz", b"x,y\n")):
            Path(name).write_bytes(gzip.compress(start) + gzip.compress(b" " * (1 << 20)) * 4000)
            self.refuses(BUILD + name, "limit of 250 times")

    def test_nested_directories(self):
        deep = Path(*"d" * 33)
        deep.mkdir(parents=True)
        (deep / "a.json").write_text(point())
        self.refuses(BUILD + "d", "limit of 32")
        self.check("seamtile build -z0 -o nested.mbtiles d/d")

    def test_settings(self):
        self.refuses(f"yes '# {'x' * 999}' | {BUILD}--config /dev/stdin", "over 16 MB")

    def test_a_tile_that_inflates_too_far(self):
        Path("a.json").write_text(point())
        self.check("seamtile build -z0 -o small.mbtiles a.json")
        with closing(sqlite3.connect("bomb.mbtiles")) as tileset, tileset:
            tileset.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
            tileset.execute("INSERT INTO tiles VALUES (0, 0, 0, ?)", (gzip.compress(bytes(65 << 20), 1),))
        for words in ("inspect bomb.mbtiles 0/0/0", "merge -o out/a.mbtiles small.mbtiles bomb.mbtiles"):
            self.refuses("seamtile " + words, "more than the limit")


if __name__ == "__main__":
    unittest.main()

"""What the tests of --cache share."""
import json
import os
import re
import sqlite3
import subprocess
import tempfile
import unittest
from contextlib import closing
from pathlib import Path

COMMAND = os.environ["SEAMTILE_COMMAND"]
SAMPLE = Path(os.environ["SEAMTILE_SOURCE"]) / "tools/sample"


def feature(kind, coordinates, /, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def contents(path):
    """An MBTiles file's tiles by z/x/y, and its metadata."""
    with closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as db:
        rows = db.execute("select zoom_level, tile_column, tile_row, tile_data from tiles")
        return {f"{z}/{x}/{2**z - 1 - row}": blob for z, x, row, blob in rows}, dict(db.execute("select * from metadata"))


def kept_and_cut(summary):
    found = re.search(r"kept (\d+) tiles and cut (\d+) again", summary)
    return tuple(map(int, found.groups())) if found else None


class Updating(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name, features):
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text("".join(json.dumps(f) + "\n" for f in features))

    def seamtile(self, *arguments, status=0, **options):
        done = subprocess.run([COMMAND, *arguments], cwd=self.folder, capture_output=True, text=True, **options)
        self.assertEqual(done.returncode, status, done.stderr)
        return done.stderr

    def update(self, *arguments, output="out.mbtiles", **options):
        return self.seamtile("build", "--cache", "cache", "-o", output, *arguments, **options)

    def build_fresh(self, *arguments):
        self.seamtile("build", "-qf", "-o", "fresh.mbtiles", *arguments)
        return contents(self.folder / "fresh.mbtiles")

    def assert_fresh(self, *arguments, why=""):
        """Requires that out.mbtiles is what a build without a cache gives."""
        (tiles, metadata), (due, due_metadata) = contents(self.folder / "out.mbtiles"), self.build_fresh(*arguments)
        self.assertEqual([a for a in tiles.keys() | due.keys() if tiles.get(a) != due.get(a)], [], why)
        self.assertEqual(metadata, due_metadata, why)

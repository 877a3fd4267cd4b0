"""Tilesets as directories, tiles that are not compressed, and the bound on memory."""
import gzip
import json
import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import unittest
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "faults"))
from scratch import SOURCE, ScratchTest  # noqa: E402


def files_of(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def read(path):
    with closing(sqlite3.connect(path)) as database:
        tiles = database.execute("SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles")
        return ({f"{z}/{x}/{(1 << z) - 1 - row}.pbf": data for z, x, row, data in tiles},
                dict(database.execute("SELECT name, value FROM metadata")))


class Directories(ScratchTest):
    def setUp(self):
        self.check("rm -rf ./*; mkdir out")
        shutil.copytree(SOURCE / "tools/sample/land", "sheets")

    def test_it_holds_what_the_file_does(self):
        self.check("seamtile build -z7 -n map -o a.mbtiles sheets && seamtile build -z7 -n map -e out/tiles/ sheets")
        files = files_of("out/tiles")
        rows = json.loads(files.pop("metadata.json"))
        self.assertEqual((files, rows), read("a.mbtiles"))
        self.check("seamtile extract -o b.mbtiles out/tiles")
        self.assertEqual(read("b.mbtiles"), read("a.mbtiles"))

    def test_another_tools_directory(self):
        self.check("mkdir -p t/1/0 && echo a > t/1/0/1.mvt && touch t/1/0/notes t/index.html")
        Path("t/metadata.json").write_text('{"format": "pbf"}', encoding="utf-8-sig")
        self.check("seamtile extract -o a.mbtiles t", 0, "rows left out.*: 1")
        self.assertEqual(gzip.decompress(read("a.mbtiles")[0]["1/0/1.pbf"]), b"a\n")
        Path("t/metadata.json").write_bytes(b'{"format": "pbf", "name": "caf\xe9"}')
        self.check("seamtile extract -fo a.mbtiles t", 0, "t: its metadata is not all UTF-8")
        self.assertEqual(read("a.mbtiles")[1]["name"], "caf\ufffd")
        self.check("! seamtile extract -fo b.mbtiles a.mbtiles 2>&1 | grep UTF-8")
        self.check("""sqlite3 a.mbtiles "UPDATE metadata SET value = x'e9' WHERE name = 'name'" """)
        self.check("seamtile merge -fo b.mbtiles a.mbtiles", 0, "a.mbtiles: its metadata is not all UTF-8")
        Path("t/metadata.json").write_text('{"format": "png"}')
        self.check("seamtile inspect t", 1, "no file is named Z/X/Y.png")

    def test_what_is_replaced(self):
        self.check("mkdir out/tiles && seamtile build -z3 -e out/tiles sheets")
        self.check("seamtile build -z2 -e out/tiles sheets", 1, "already exists")
        self.check("ln -s out/tiles link && seamtile build -z2 -fe link sheets && test -L link")
        self.assertEqual(sorted(os.listdir("out/tiles")), ["0", "1", "2", "metadata.json"])
        self.check("mkdir site && echo a > site/index.html && ln -s index.html site/.link && seamtile build -z1 -e site sheets && "
                   "seamtile build -z0 -e site --force sheets && test -L site/.link && grep -q a site/.link")
        self.assertEqual(sorted(os.listdir("site")), [".link", "0", "index.html", "metadata.json"])
        self.check("cd site; seamtile build -z1 -fe . ../sheets", 2, "the working folder")
        self.check("mkdir site/images; seamtile build -z1 -fe site sheets", 1, "holds images")
        self.check("touch out/tiles/2/index.html; seamtile build -z2 -fe out/tiles sheets", 1, "holds index.html")
        self.check("seamtile build -z2 -fe sheets sheets", 2, "also the input")
        self.check("touch file; seamtile build -z2 -fe file sheets", 1, "not a folder")
        self.check("seamtile build -e x -o y sheets", 2, "not both")
        self.assertEqual(os.listdir("out"), ["tiles"])

    def test_signals_and_a_limit_on_file_size(self):
        command = "seamtile build -qfz8 -e out/tiles sheets"
        began = time.monotonic()
        self.check(command)
        duration, new = time.monotonic() - began, files_of("out/tiles")
        dice = random.Random(2)
        for number in (signal.SIGKILL, signal.SIGTERM) * 4:
            self.check("seamtile build -fz1 -e out/tiles sheets")
            self.assertEqual(os.listdir("out"), ["tiles"])
            old = files_of("out/tiles")
            with subprocess.Popen(command.split(), stderr=subprocess.DEVNULL) as process:
                time.sleep(duration * dice.random())
                process.send_signal(number)
            self.assertIn(files_of("out/tiles"), (old, new))
            self.assertTrue(number == signal.SIGKILL or os.listdir("out") == ["tiles"])
        old = files_of("out/tiles")
        self.check("ulimit -f 1; " + command, 1, "out/tiles: cannot write: File too large")
        self.assertEqual((files_of("out/tiles"), os.listdir("out")), (old, ["tiles"]))

    def test_uncompressed_tiles_are_labelled(self):
        build = "seamtile build -z5 -n map --no-tile-compression"
        self.check(f"seamtile build -z5 -o a.mbtiles sheets && {build} -o plain.mbtiles sheets && {build} -o plain.pmtiles sheets")
        tiles, rows = read("plain.mbtiles")
        self.assertEqual(tiles, {name: gzip.decompress(data) for name, data in read("a.mbtiles")[0].items()})
        self.assertEqual((rows["compression"], Path("plain.pmtiles").read_bytes()[98]), ("none", 1))
        self.check("seamtile extract -o copy.pmtiles plain.mbtiles && cmp copy.pmtiles plain.pmtiles")
        self.check("seamtile merge -o mixed.mbtiles plain.mbtiles a.mbtiles")
        tiles, rows = read("mixed.mbtiles")
        self.assertTrue("compression" not in rows and all(data.startswith(b"\x1f\x8b") for data in tiles.values()))

    def test_memory_and_the_temporary_folder(self):
        self.check("seamtile build -z7 -o a.mbtiles sheets && seamtile extract -o a.pmtiles a.mbtiles")
        for command in ("extract", "merge"):
            self.check(f"seamtile {command} -fo b.pmtiles --memory 1M a.mbtiles", 2, "give at least 25M")
            self.check(f"seamtile {command} -fo b.pmtiles --memory lots a.mbtiles", 2, "--memory")
            self.check(f"seamtile {command} -fo b.mbtiles -t missing a.mbtiles", 1, "missing: cannot")
            self.check(f"seamtile {command} -fo b.pmtiles --memory 25M -t out a.mbtiles && cmp a.pmtiles b.pmtiles")
        self.assertEqual(os.listdir("out"), [])


if __name__ == "__main__":
    unittest.main()

"""diff, apply and --changed-tiles, judged by Python's own SQLite and MD5."""
import gzip
import hashlib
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
import zlib
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "faults"))
from scratch import SOURCE, ScratchTest  # noqa: E402

ADDRESS = "zoom_level integer, tile_column integer, tile_row integer"
KEY = "PRIMARY KEY (zoom_level, tile_column, tile_row)"
VIEW = "CREATE VIEW tiles AS SELECT m.zoom_level AS zoom_level, tile_column, tile_row, tile_data FROM "
HASHES = ("agg_tiles_hash", "agg_tiles_hash_before_apply", "agg_tiles_hash_after_apply")

# Each turns a flat table into another tool's layout.
LAYOUTS = {
    "flat": "CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row)",
    "no index": "",
    "tippecanoe": f"""CREATE TABLE map ({ADDRESS}, tile_id text, {KEY});
        CREATE TABLE images (zoom_level integer, tile_data blob, tile_id text, UNIQUE (zoom_level, tile_id));
        INSERT INTO map SELECT zoom_level, tile_column, tile_row, md5(tile_data) FROM tiles;
        INSERT INTO images SELECT DISTINCT zoom_level, tile_data, md5(tile_data) FROM tiles; DROP TABLE tiles;
        {VIEW} map m JOIN images i ON i.tile_id = m.tile_id AND i.zoom_level = m.zoom_level""",
    "normalized": f"""CREATE TABLE map ({ADDRESS}, tile_id text, {KEY});
        CREATE TABLE images (tile_id text PRIMARY KEY, tile_data blob);
        INSERT INTO map SELECT zoom_level, tile_column, tile_row, md5(tile_data) FROM tiles;
        INSERT INTO images SELECT DISTINCT md5(tile_data), tile_data FROM tiles; DROP TABLE tiles;
        {VIEW} map m JOIN images USING (tile_id)""",
    "numbered": f"""CREATE TABLE map ({ADDRESS}, tile_id integer, {KEY});
        CREATE TABLE images (tile_id integer PRIMARY KEY, tile_data blob);
        INSERT INTO map SELECT zoom_level, tile_column, tile_row, rowid FROM tiles;
        INSERT INTO images SELECT rowid, tile_data FROM tiles; DROP TABLE tiles;
        {VIEW} map m JOIN images USING (tile_id)""",
    "with hash": f"""CREATE TABLE tiles_with_hash ({ADDRESS}, tile_data blob, tile_hash text, {KEY});
        INSERT INTO tiles_with_hash SELECT *, md5(tile_data) FROM tiles; DROP TABLE tiles; {VIEW} tiles_with_hash m""",
    "WAL": "PRAGMA journal_mode = WAL",
}


def query(path, sql):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


def tiles_of(path):
    return {row[:3]: row[3] for row in query(path, "SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles")}


def rows_of(path):
    return {name: value for name, value in query(path, "SELECT name, value FROM metadata") if name not in HASHES}


def hash_of(tiles):
    parts = (b"%d%d%d" % address + (tiles[address] or b"") for address in sorted(tiles))
    return hashlib.md5(b"".join(parts)).hexdigest().upper()


def write(path, tiles, rows=None, layout="flat"):
    Path(path).unlink(missing_ok=True)
    with closing(sqlite3.connect(path)) as database:
        database.create_function("md5", 1, lambda data: hashlib.md5(data).hexdigest().upper())
        database.executescript("PRAGMA synchronous = OFF; CREATE TABLE metadata (name text, value text);"
                               f"CREATE TABLE tiles ({ADDRESS}, tile_data blob)")
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", [(*a, tile) for a, tile in tiles.items()])
        database.executemany("INSERT INTO metadata VALUES (?, ?)", (rows or {"format": "pbf"}).items())
        database.executescript(LAYOUTS.get(layout, layout))


def pack(tiles, level=6):
    return {address: gzip.compress(tile, level, mtime=0) for address, tile in tiles.items()}


def edit(dice, tiles):
    """Changes, adds and deletes some. Many tiles are equal."""
    edited = {address: tile for address, tile in tiles.items() if dice.random() < 0.9}
    for _ in range(60):
        z = dice.randrange(5)
        edited[z, dice.randrange(1 << z), dice.randrange(1 << z)] = b"\x1a%d" % dice.randrange(30) * 20
    return edited


class Deltas(ScratchTest):
    def setUp(self):
        self.check("rm -rf ./*")
        self.dice = random.Random(4)
        self.old = edit(self.dice, edit(self.dice, {}))
        self.new = edit(self.dice, self.old)
        write("old.mbtiles", pack(self.old), {"format": "pbf", "name": "old", "gone": "1"})
        write("new.mbtiles", pack(self.new), {"format": "pbf", "name": "new", "added": "'2"})
        self.check("seamtile diff -o delta.mbtiles old.mbtiles new.mbtiles")

    def refuse(self, delta, path, message):
        before = Path(path).read_bytes()
        self.check(f"seamtile apply {delta} {path}", 1, message)
        self.assertEqual(Path(path).read_bytes(), before)

    def test_the_format(self):
        value = {(0, 0, 0): None, (4, 4, 4): bytes.fromhex("1f8b080000000000000303000000000000000000")}
        write("a.mbtiles", {(0, 0, 0): gzip.compress(b"a")})
        write("b.mbtiles", {(4, 4, 4): value[4, 4, 4]})
        self.check("seamtile diff -o d.mbtiles a.mbtiles b.mbtiles")
        self.assertIn(("agg_tiles_hash", "9FDA1E9908727A8C2ACB295210355E56"), query("d.mbtiles", "SELECT * FROM metadata"))
        old, new = pack(self.old), pack(self.new)
        changes = {address: new.get(address) for address in {*old, *new} if old.get(address) != new.get(address)}
        self.assertEqual(tiles_of("delta.mbtiles"), changes)
        self.assertEqual(dict(query("delta.mbtiles", "SELECT * FROM metadata")),
                         {"name": "new", "gone": None, "added": "'2", **dict(zip(HASHES, map(hash_of, (changes, old, new))))})

    def test_each_layout_follows_a_series(self):
        for layout in [*LAYOUTS, "ours"]:
            with self.subTest(layout):
                tiles = self.old
                write("phone.mbtiles", pack(tiles), rows_of("old.mbtiles"), layout.replace("ours", ""))
                if layout == "ours":
                    self.check("seamtile extract -fo phone.mbtiles old.mbtiles")
                for month in range(3):
                    tiles = edit(self.dice, tiles)
                    write("new.mbtiles", pack(tiles), {"format": "pbf", f"month {month}": "yes"})
                    self.check("seamtile diff -fo d.mbtiles phone.mbtiles new.mbtiles && seamtile apply d.mbtiles phone.mbtiles")
                    self.assertEqual(tiles_of("phone.mbtiles"), pack(tiles))
                    self.assertEqual(rows_of("phone.mbtiles"), rows_of("new.mbtiles"))
                self.assertIn((HASHES[0], hash_of(pack(tiles))), query("phone.mbtiles", "SELECT * FROM metadata"))
                self.assertEqual(query("phone.mbtiles", "PRAGMA integrity_check"), [("ok",)])
                for contents, column, addresses in (("images", "tile_id", "map"), ("tiles_data", "tile_data_id", "tiles_shallow")):
                    if query("phone.mbtiles", f"SELECT 1 FROM sqlite_master WHERE name = '{contents}'"):
                        self.assertFalse(query("phone.mbtiles", f"SELECT {column} FROM {contents} EXCEPT SELECT {column} FROM {addresses}"))

    def test_pmtiles_becomes_the_new_file_whatever_its_name(self):
        self.check("seamtile extract -o old.pmtiles old.mbtiles && seamtile extract -o new.pmtiles new.mbtiles && "
                   "seamtile diff -o d.mbtiles old.pmtiles new.pmtiles && mv old.pmtiles phone && "
                   "seamtile apply d.mbtiles phone && cmp phone new.pmtiles")
        self.refuse("d.mbtiles", "phone", "already applied")

    def test_pmtiles_keeps_a_zoom_range_that_the_new_tileset_does_not_state(self):
        self.check("seamtile extract -o full.mbtiles old.mbtiles && seamtile extract -o new.pmtiles new.mbtiles")
        for old in ("full.mbtiles", "phone.pmtiles"):
            self.check(f"seamtile extract -fo phone.pmtiles old.mbtiles && seamtile diff -fo d.mbtiles {old} new.mbtiles && "
                       "seamtile apply d.mbtiles phone.pmtiles && cmp phone.pmtiles new.pmtiles")

    def test_compression_is_no_change_and_later_deltas_still_apply(self):
        write("fast.mbtiles", pack(self.new, 1))
        for other in (pack(self.old, 0), self.old, {address: zlib.compress(tile) for address, tile in self.old.items()}):
            write("other.mbtiles", other)
            self.check("seamtile diff -fo d.mbtiles old.mbtiles other.mbtiles")
            self.assertEqual(tiles_of("d.mbtiles"), {})
        write("plain.mbtiles", self.old)
        self.check("seamtile diff -fo d.mbtiles plain.mbtiles new.mbtiles && seamtile apply d.mbtiles plain.mbtiles")
        self.assertEqual(tiles_of("plain.mbtiles"), self.new)
        last = edit(self.dice, self.new)
        write("last.mbtiles", pack(last, 1))
        self.check("seamtile diff -fo d.mbtiles old.mbtiles fast.mbtiles && seamtile apply d.mbtiles old.mbtiles && "
                   "seamtile diff -fo d.mbtiles fast.mbtiles last.mbtiles && seamtile apply d.mbtiles old.mbtiles")
        self.assertEqual({address: gzip.decompress(tile) for address, tile in tiles_of("old.mbtiles").items()}, last)
        self.refuse("d.mbtiles", "old.mbtiles", "already applied")

    def test_a_patch_from_another_tool(self):
        old = pack(self.old)
        changes = {min(old): None, (9, 1, 1): gzip.compress(b"new")}
        new = {address: tile for address, tile in {**old, **changes}.items() if tile}
        rows = dict(zip(HASHES, map(hash_of, (changes, old, new))))
        write("d.mbtiles", changes, {**rows, HASHES[2]: hash_of({})})
        self.refuse("d.mbtiles", "old.mbtiles", "damaged")
        write("d.mbtiles", changes, rows, "CREATE TABLE bsdiffraw (a)")
        self.refuse("d.mbtiles", "old.mbtiles", "binary differences")
        write("d.mbtiles", changes, rows)
        self.check("seamtile apply d.mbtiles old.mbtiles")
        self.assertEqual(tiles_of("old.mbtiles"), new)

    def test_refusals_change_nothing(self):
        write("other.mbtiles", pack({**self.old, (9, 9, 9): b"more"}))
        self.refuse("delta.mbtiles", "other.mbtiles", "is not the tileset that delta.mbtiles was made from")
        self.refuse("old.mbtiles", "delta.mbtiles", "is not a delta")
        write("odd.mbtiles", pack(self.old), layout="ALTER TABLE tiles RENAME TO t; CREATE VIEW tiles AS SELECT * FROM t")
        self.refuse("delta.mbtiles", "odd.mbtiles", "seamtile extract")
        for sql in ("DELETE FROM tiles WHERE rowid = 3", "UPDATE tiles SET tile_data = x'' WHERE tile_data IS NULL",
                    "UPDATE metadata SET value = 'x' WHERE name = 'name'", "UPDATE tiles SET tile_row = -1 WHERE rowid = 3"):
            self.check(f'cp delta.mbtiles bad.mbtiles && sqlite3 bad.mbtiles "{sql}"')
            self.refuse("bad.mbtiles", "old.mbtiles", "bad.mbtiles: the delta is damaged")
        self.check("head -c 9000 delta.mbtiles > bad.mbtiles")
        self.refuse("bad.mbtiles", "old.mbtiles", "bad.mbtiles: damaged")
        self.check("seamtile apply delta.mbtiles old.mbtiles")
        self.refuse("delta.mbtiles", "old.mbtiles", "already applied")
        write("named.mbtiles", pack(self.new))
        self.check("seamtile diff -fo d.mbtiles old.mbtiles named.mbtiles && seamtile apply d.mbtiles old.mbtiles")
        self.refuse("d.mbtiles", "old.mbtiles", "already applied")

    def write_large(self):
        """A delta of more than SQLite's cache, so that the file is written before the commit."""
        tiles = {(8, i // 10, i % 10): b"\x1f\x8b" + self.dice.randbytes(15000) for i in range(120)}
        write("a.mbtiles", tiles)
        write("b.mbtiles", {address: tile + b"2" for address, tile in tiles.items() if address[2] != 7})
        self.check("for e in mb pm; do seamtile extract -fo old.${e}tiles a.mbtiles; seamtile extract -fo new.${e}tiles b.mbtiles;"
                   "done; seamtile diff -fo delta.mbtiles old.mbtiles new.mbtiles && mkdir out")

    def test_kills_at_random_moments(self):
        self.write_large()
        for ending in ("mbtiles", "pmtiles"):
            def start(ending=ending):
                shutil.copy(f"old.{ending}", "out/a")
                return subprocess.Popen(["seamtile", "apply", "-q", "delta.mbtiles", "out/a"], stderr=subprocess.DEVNULL)

            def assert_old_or_new(ending=ending):
                copy = "cp out/a seen.pmtiles" if ending == "pmtiles" else "seamtile extract -fo seen.mbtiles out/a"
                self.check(f"{copy} && (cmp seen.{ending} old.{ending} || cmp seen.{ending} new.{ending})")
                self.check(f"seamtile apply delta.mbtiles out/a || cmp seen.{ending} new.{ending}")
                self.assertEqual(os.listdir("out"), ["a"])

            began = time.monotonic()
            self.assertEqual(start().wait(), 0)
            duration = time.monotonic() - began
            for i in range(10):
                with start() as process:
                    time.sleep(duration * self.dice.random())
                    process.send_signal(signal.SIGKILL if i % 4 else signal.SIGTERM)
                assert_old_or_new()
            with start() as process:  # once for certain while the file is half written
                while ending == "mbtiles" and process.poll() is None and os.path.getsize("out/a") == os.path.getsize("old.mbtiles"):
                    pass
                process.kill()
            assert_old_or_new()

    def test_a_full_disk_and_a_limit_on_file_size(self):
        self.write_large()
        for old in ("old.mbtiles", "old.pmtiles"):
            self.check(f"cp {old} out/a; ulimit -f 1500; seamtile apply delta.mbtiles out/a", 1, "cannot write.*File too large")
            self.check(f"seamtile diff -fo d.mbtiles {old} out/a", 0, "0 changed, 0 deleted")
        if subprocess.run("unshare -rm mount -t tmpfs none out", shell=True, check=False).returncode:
            self.skipTest("mounting is not allowed here")
        for old in ("old.mbtiles", "old.pmtiles"):
            self.check(f"unshare -rm bash -c 'mount -t tmpfs -o size=3m none out && cp {old} out/a && "
                       f"! seamtile apply delta.mbtiles out/a && cmp {old} out/a && test $(ls -A out) = a'", 0, "the disk is full")

    def test_a_months_update(self):
        def build(words):
            self.check(f"seamtile build -fz7 -l land {words} sheets")

        def extract(name):
            self.check(f"seamtile extract -fo {name}.mbtiles --bbox -25,63,-18,67 map.mbtiles")

        def listed(name):
            return [tuple(map(int, line.split("/"))) for line in Path(name).read_text().splitlines()]

        shutil.copytree(SOURCE / "tools/sample/land", "sheets")
        Path("sheets/far.geojson").write_text(json.dumps({"type": "Point", "coordinates": [10, 50]}))
        build("-o map.mbtiles --changed-tiles first")
        build("-e tiles")
        old = tiles_of("map.mbtiles")
        self.assertEqual(len(listed("first")), len(old))
        extract("phone")
        Path("sheets/far.geojson").write_text(json.dumps({"type": "Point", "coordinates": [-20, 65]}))
        build("-o map.mbtiles --changed-tiles purge")
        new = tiles_of("map.mbtiles")
        changed = [(z, x, (1 << z) - 1 - row) for z, x, row in sorted({*old, *new}) if old.get((z, x, row)) != new.get((z, x, row))]
        self.assertTrue(set(old) - set(new) and len(changed) < len(new))
        self.assertEqual(listed("purge"), changed)
        self.check("cp -r tiles copy")
        build("-e tiles --changed-tiles purge")
        self.assertEqual(listed("purge"), changed)
        self.check("seamtile diff -fo d.mbtiles copy tiles && seamtile apply d.mbtiles copy && diff -r copy tiles")
        extract("region")
        self.check("seamtile diff -fo d.mbtiles phone.mbtiles region.mbtiles && seamtile apply d.mbtiles phone.mbtiles")
        self.assertEqual((tiles_of("phone.mbtiles"), rows_of("phone.mbtiles")), (tiles_of("region.mbtiles"), rows_of("region.mbtiles")))
        build("-o map.mbtiles --changed-tiles purge")
        self.assertEqual(listed("purge"), [])
        self.check("echo junk > map.mbtiles; seamtile build -fz7 -o map.mbtiles --changed-tiles purge sheets", 0, "purge all")
        self.check("seamtile build -fo map.mbtiles --changed-tiles map.mbtiles sheets", 2, "both name")
        self.check("seamtile build -fe tiles --changed-tiles tiles/list sheets", 2, "replaced whole")


if __name__ == "__main__":
    unittest.main()

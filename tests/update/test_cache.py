"""What --cache reuses, and that no fault in it gives a wrong tile."""
import os
import random
import re
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
import unittest
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from updating import COMMAND, SAMPLE, Updating, contents, feature, kept_and_cut

sys.path.insert(0, str(Path(__file__).parent.parent / "serve"))
from harness import GZIP, Server, wait_until  # noqa: E402

BUILD = ("-z", "9", "coast")
SHEET = "coast/n66w22.geojsonl"


class Cache(Updating):
    """Under the sanitizers each run of the command is slow, so the tests share those that they have in common."""
    first_build, fresh_builds = {}, {}

    def setUp(self):
        super().setUp()
        shutil.copytree(SAMPLE / "coast", self.folder / "coast")
        if not self.first_build:
            self.assertIn("no tile is reused, since it is new", self.update(*BUILD))
            self.first_build.update({path.relative_to(self.folder): path.read_bytes() for path in (
                self.folder / "out.mbtiles", self.folder / "cache/last-build", *self.results())})
        (self.folder / "cache/results").mkdir(parents=True, exist_ok=True)
        for name, data in self.first_build.items():
            (self.folder / name).write_bytes(data)

    def results(self):
        return sorted((self.folder / "cache/results").iterdir())

    def build_fresh(self, *arguments):
        if arguments[:len(BUILD)] != BUILD:
            return super().build_fresh(*arguments)
        key = arguments, (self.folder / SHEET).read_text()  # no test changes another sheet of the coast
        if key not in self.fresh_builds:
            self.fresh_builds[key] = super().build_fresh(*arguments)
        return self.fresh_builds[key]

    def nudge(self):
        """Moves some vertices, and leaves the sheet's size and time as they were."""
        path = self.folder / SHEET
        status, text = path.stat(), path.read_text()
        old, new = (",66.11", ",66.12") if ",66.11" in text else (",66.12", ",66.11")
        self.assertIn(old, text)
        path.write_text(text.replace(old, new))
        os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))

    def test_nothing_changed(self):
        written = (self.folder / "out.mbtiles").stat().st_mtime_ns
        os.utime(self.folder / SHEET)
        self.assertIn("all 16 input files are as they were", self.update("--changed-tiles", "changed", "--threads", "1", *BUILD))
        self.assertEqual((self.folder / "changed").read_text(), "")
        self.assertEqual((self.folder / "out.mbtiles").stat().st_mtime_ns, written)

    def test_a_sheet_with_its_old_size_and_time(self):
        self.nudge()
        summary = self.update(*BUILD)
        self.assertIn("of 16 input files, 1 changed, 0 added and 0 removed", summary)
        kept, cut = kept_and_cut(summary)
        self.assertGreater(kept, 3 * cut)
        ranked, vertices = map(int, re.search(r"parsed 1 of 16 sheets again, and ranked (\d+) of (\d+)", summary).groups())
        self.assertTrue(0 < ranked < vertices, summary)
        self.assert_fresh(*BUILD)

    def test_the_cache_holds_only_what_the_last_build_used(self):
        self.nudge()
        self.update(*BUILD)
        updated = self.results()
        shutil.rmtree(self.folder / "cache")
        self.update("-f", *BUILD)
        self.assertEqual(self.results(), updated)

    def test_damaged_or_lost_results_cost_only_time(self):
        rng = random.Random(3)
        for damage in ("flip", "cut", "swap", "remove"):
            results = self.results()
            for path in rng.sample(results, len(results) // 2):
                data = bytearray(rng.choice(results).read_bytes() if damage == "swap" else path.read_bytes())
                if damage == "flip":
                    data[rng.randrange(len(data))] ^= 16
                path.write_bytes(data[:len(data) // 2] if damage == "cut" else data)
                if damage == "remove":
                    path.unlink()
            self.nudge()
            summary = self.update(*BUILD)
            self.assertIn("parsed" if damage == "remove" else "its results were damaged", summary)
            self.assertNotIn("parsed 1 of", summary)
            self.assert_fresh(*BUILD, why=damage)
        for path in self.results():  # then the signatures of what the edit replaces are surely among the lost
            path.unlink()
        self.nudge()
        self.assertIn("lost or damaged", self.update(*BUILD))
        self.assert_fresh(*BUILD)

    def test_one_file_and_a_pipe_cut_only_the_tiles_that_changed(self):
        points = [feature("Point", [x / 2 + 0.1, y / 2 + 0.1], n=x * y) for x in range(20) for y in range(20)]
        for change, source in enumerate(("points.geojsonl", "-")):
            for _ in range(2):
                points[7]["properties"]["n"] += 1
                self.write("points.geojsonl", points)
                summary = self.update("-z", "9", "-l", "points", source, input=(self.folder / "points.geojsonl").read_text())
            self.assertLess(kept_and_cut(summary)[1], 25, change)
            self.assert_fresh("-z", "9", "points.geojsonl")

    def test_a_sheet_that_was_read_twice_is_reused_once(self):
        """Names that differ only in case make a build read all its inputs again."""
        self.write("lone.geojsonl", [feature("Point", [3, 3], name="z")])
        arguments = "-f", "-z", "5", "-y", "name", "folder", "lone.geojsonl"
        for east in 1, 2:
            self.write("folder/a.geojsonl", [feature("Point", [east, 1], name="x", NAME="y")])
            self.update(*arguments)
        self.assert_fresh(*arguments)

    def test_changed_options(self):
        for flags in (["--threshold", "30"], ["-z", "7"], ["-z", "10", "-Z", "2"], ["-n", "Name"], [], ["--no-tile-compression"], []):
            self.assertIn("the options changed", self.update(*BUILD, *flags))
            self.assert_fresh(*BUILD, *flags, why=flags)

    def test_a_changed_configuration_or_sidecar(self):
        self.write("a.csv", [])
        (self.folder / "a.csv").write_text("x,y,code\n1,2,7\n")
        for config, types in (("name: a", "Real,Real,Integer"), ("name: b", "Real,Real,Integer"), ("name: b", "Real,Real,String")):
            (self.folder / "c.yaml").write_text(config)
            (self.folder / "a.csvt").write_text(types)
            self.update("--config", "c.yaml", "a.csv")
            self.assert_fresh("--config", "c.yaml", "a.csv")

    def test_a_damaged_cache_costs_only_time(self):
        path, rng = self.folder / "cache/last-build", random.Random(1)
        for damage in ("flip", "flip", "cut", "empty", "release"):
            data = bytearray(path.read_bytes())
            if damage == "flip":
                data[rng.randrange(48, len(data))] ^= 4
            elif damage == "release":
                data[9] ^= 1
            else:
                del data[len(data) // 2 if damage == "cut" else 0:]
            path.write_bytes(data)
            self.nudge()
            self.assertIn("another release wrote it" if damage == "release" else "it was damaged", self.update(*BUILD))
            self.assert_fresh(*BUILD)
        self.assertCountEqual(os.listdir(self.folder / "cache"), ["last-build", "results"])
        path.write_text("")
        (self.folder / "notes").write_text("not a tileset")
        self.assertIn("already exists", self.update(*BUILD, output="notes", status=1))

    def test_a_build_that_was_stopped_between_the_output_and_the_cache(self):
        before = (self.folder / "cache/last-build").read_bytes()
        self.nudge()
        self.update(*BUILD)
        (self.folder / "cache/last-build").write_bytes(before)
        (self.folder / "cache/unfinished").touch()
        self.assertRegex(self.update("--changed-tiles", "changed", *BUILD), "(?s)the last build did not finish.*purge all")
        self.assert_fresh(*BUILD)
        self.assertCountEqual(os.listdir(self.folder / "cache"), ["last-build", "results"])

    def test_the_same_command_replaces_its_lists(self):
        for _ in range(3):
            self.update("--near-misses", "misses.geojson", "--changed-tiles", "changed", *BUILD)
            self.nudge()

    def test_polygons_that_swap_places_change_the_tiles_inside_them(self):
        polygons = [feature("Polygon", [[[r, r], [30 - r, r], [30 - r, 30 - r], [r, 30 - r], [r, r]]], n=r) for r in (0, 1, 2)]
        for order in ((0, 1, 2), (0, 2, 1), (1, 0, 2)):
            self.write("a.geojsonl", [polygons[i] for i in order])
            summary = self.update("-z", "7", "a.geojsonl")
            self.assert_fresh("-z", "7", "a.geojsonl", why=order)
        self.assertTrue(kept_and_cut(summary))

    def test_polygons_that_exchange_their_sums_change_the_tiles_inside_them(self):
        def block(west, south, side, pop):
            """A large square, and a tiny neighbour that merges into it."""
            x, y, tiny = west + side, south, 1e-4
            large = [[west, y], [x, y], [x, y + tiny], [x, y + side], [west, y + side], [west, y]]
            small = [[x, y], [x + tiny, y], [x + tiny, y + tiny], [x, y + tiny], [x, y]]
            return [feature("Polygon", [large], pop=100), feature("Polygon", [small], pop=pop)]

        arguments = "-z", "10", "-E", "pop:sum", "a.geojsonl", "b.geojsonl"
        for one, other in ((1, 2), (2, 1)):
            self.write("a.geojsonl", block(10, 40, 8, one))
            self.write("b.geojsonl", block(11, 41, 8, other))
            summary = self.update(*arguments)
            self.assert_fresh(*arguments)
        self.assertTrue(kept_and_cut(summary))

    def test_an_update_that_leaves_no_tile_fails_as_a_build_does(self):
        speck = feature("Polygon", [[[1, 1], [1.00001, 1], [1, 1.00001], [1, 1]]])
        self.write("a.geojsonl", [{**speck, "tippecanoe": {"maxzoom": 0}}])
        self.assertIn("nothing is large enough", self.seamtile("build", "-z1", "-o", "a.mbtiles", "a.geojsonl", status=1))
        self.assertIn("nothing is large enough", self.update("-z1", "a.geojsonl", status=1))
        self.assert_fresh(*BUILD)

    def test_a_commit_that_waits_in_an_inputs_log(self):
        if not shutil.which("ogr2ogr"):
            self.skipTest("there is no ogr2ogr")
        self.write("a.geojsonl", [feature("Point", [1, 2], n=1)])
        subprocess.run("ogr2ogr -lco SPATIAL_INDEX=NO a.gpkg a.geojsonl".split(), cwd=self.folder, check=True)
        if subprocess.run([COMMAND, "build", "-qz1", "-o", "a.mbtiles", "a.gpkg"], cwd=self.folder).returncode:
            self.skipTest("the command has no GDAL")
        with closing(sqlite3.connect(self.folder / "a.gpkg", isolation_level=None)) as db:
            db.execute("pragma journal_mode = wal")
            self.update("-z1", "a.gpkg")
            db.execute("update a set n = 2")
            self.update("-z1", "a.gpkg")
            self.assert_fresh("-z1", "a.gpkg")

    def test_a_server_fails_no_request(self):
        """The first change is made in place. The second has more tiles, and replaces the file."""
        def build(*values):
            self.write("a.geojsonl", [feature("Polygon", [[[x, 1], [x + size, 1], [x + size, size], [x, size], [x, 1]]], n=n)
                                      for (x, size), n in zip(((0, 3), (4, 22), (30, 35)), values)])
            self.update("-z9", "a.geojsonl")
            return contents(path)[0], path.stat().st_ino

        def load(client):
            answers = set()
            while not finished.is_set() or not answers:
                for address in addresses:
                    reply = client.ask(f"/out/{address}.pbf", GZIP)
                    answers.add((address, reply.status, reply.body))
            return answers

        path, addresses, finished = self.folder / "out.mbtiles", ("0/0/0", "9/258/253", "9/270/240", "9/320/230"), threading.Event()
        versions = [build(0, 0, 0)]
        server = Server(self.folder, ["out.mbtiles"])
        self.addCleanup(server.stop)
        with ThreadPoolExecutor(1) as pool:
            answers = pool.submit(load, server.connect())
            try:
                for values in ((1, 0, 0), (1, 1, 0), (2, 1, 0)):
                    versions.append(build(*values))
                    wait_until(lambda: all(server.ask(f"/out/{a}.pbf", GZIP).body == versions[-1][0][a] for a in addresses))
            finally:
                finished.set()
        self.assertLessEqual(answers.result(), {(a, 200, tiles[a]) for tiles, _ in versions for a in addresses})
        self.assertEqual([old[1] == new[1] for old, new in zip(versions, versions[1:])], [True, False, True])
        self.assert_fresh("-z9", "a.geojsonl")

    def test_a_full_disk(self):
        (self.folder / "disk").mkdir()
        if subprocess.run("unshare -rm mount -t tmpfs none disk", shell=True, cwd=self.folder).returncode:
            self.skipTest("mounting is not allowed here")
        # The disk is filled after a first build, and the update is run with no room and then with room.
        script = f"""set -e; mount -t tmpfs -o size=8m none disk
            build() {{ "$0" build --cache $cache -o $output {" ".join(BUILD)} "$@"; }}
            cache=$1 output=$2; rm -rf cache out.*; build -q; cp $output old
            cat /dev/zero > disk/filler 2> /dev/null || true
            build --threshold 9 || cmp old $output
            rm disk/filler; build -q --threshold 9; "$0" extract -fo result.mbtiles $output"""
        self.seamtile("build", "-o", "fresh.mbtiles", "--threshold", "9", *BUILD)
        for cache, output, message in (("cache", "disk/a.mbtiles", "cannot write"), ("cache", "disk/a.pmtiles", "cannot write"),
                                       ("disk/cache", "out.mbtiles", "the output is whole")):
            done = subprocess.run(["unshare", "-rm", "bash", "-c", script, COMMAND, cache, output], cwd=self.folder,
                                  capture_output=True, text=True)
            self.assertEqual(done.returncode, 0, done.stderr)
            self.assertRegex(done.stderr, f"{message}.*the disk is full")
            self.assertTrue(contents(self.folder / "result.mbtiles")[0] == contents(self.folder / "fresh.mbtiles")[0])

    def test_an_output_that_another_program_changed_is_not_trusted(self):
        with closing(sqlite3.connect(self.folder / "out.mbtiles")) as db, db:
            db.execute("delete from tiles_shallow where zoom_level = 3")
        self.assertIn("out.mbtiles", self.update(*BUILD, status=1))
        self.assertIn("is not the one that the last build left", self.update("-f", *BUILD))
        self.assert_fresh(*BUILD)
        (self.folder / "out.mbtiles").unlink()
        self.assertIn("the output is missing", self.update(*BUILD))
        self.assert_fresh(*BUILD)

    def test_pmtiles_and_directories(self):
        for flag, name in (("-o", "out.pmtiles"), ("-e", "tiles")):
            self.seamtile("build", "--cache", "cache", flag, name, *BUILD)
            self.nudge()
            self.assertGreater(kept_and_cut(self.seamtile("build", "--cache", "cache", flag, name, *BUILD))[0], 0)
            self.seamtile("build", flag, "fresh-" + name, *BUILD)
            subprocess.run(["diff", "-r", name, "fresh-" + name], cwd=self.folder, check=True)

    def start(self, *arguments):
        return subprocess.Popen([COMMAND, "build", "-qf", "--cache", "cache", *arguments], cwd=self.folder)

    def test_builds_at_the_same_time(self):
        self.nudge()
        builds = [self.start("-o", name, *BUILD) for name in ("out.mbtiles", "other.mbtiles", "out.mbtiles")]
        self.assertEqual([build.wait() for build in builds], [0, 0, 0])
        self.assert_fresh(*BUILD)
        self.nudge()
        self.update("-f", *BUILD)
        self.assert_fresh(*BUILD)

    def test_a_killed_update_leaves_the_old_output_or_the_new(self):
        rng, start = random.Random(2), time.monotonic()
        self.nudge()
        self.update(*BUILD)
        seconds = time.monotonic() - start
        for _ in range(8):
            old = contents(self.folder / "out.mbtiles")
            self.nudge()
            build = self.start("-o", "out.mbtiles", *BUILD)
            time.sleep(rng.uniform(0.3, 1.1) * seconds)
            build.kill()
            build.wait()
            with closing(sqlite3.connect(self.folder / "out.mbtiles")) as db:  # which undoes a half-made commit
                self.assertEqual(db.execute("pragma integrity_check").fetchall(), [("ok",)])
            left = contents(self.folder / "out.mbtiles")
            self.update(*BUILD)
            self.assert_fresh(*BUILD)
            self.assertTrue(left in (old, contents(self.folder / "out.mbtiles")))

    def test_misuse(self):
        self.assertIn("takes a folder", self.seamtile("build", "--cache", SHEET, "-o", "a.mbtiles", *BUILD, status=1))
        self.assertIn("both name", self.seamtile("build", "--cache", "t", "-e", "t", *BUILD, status=2))
        self.seamtile("prepare", "-o", "a.lod", *BUILD)
        self.assertIn("leave out --shard", self.update("--shard", "0/2", "a.lod", output="a.mbtiles", status=2))


unittest.main()

"""What --cache reuses, and that no fault in it gives a wrong tile."""
import os
import random
import shutil
import sqlite3
import subprocess
import time
import unittest
from contextlib import closing

from updating import COMMAND, SAMPLE, Updating, contents, feature, kept_and_cut

BUILD = ("-z", "9", "coast")
SHEET = "coast/n66w22.geojsonl"


class Cache(Updating):
    def setUp(self):
        super().setUp()
        shutil.copytree(SAMPLE / "coast", self.folder / "coast")
        self.assertIn("no tile is reused, since it is new", self.update(*BUILD))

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
            self.assertIn("another release wrote it" if damage == "release" else "it was damaged", self.update("-f", *BUILD))
            self.assert_fresh(*BUILD)
        self.assertEqual(os.listdir(self.folder / "cache"), ["last-build"])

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
            self.update("-f", *BUILD)
            self.assert_fresh(*BUILD)
            self.assertTrue(left in (old, contents(self.folder / "out.mbtiles")))

    def test_misuse(self):
        self.assertIn("takes a folder", self.seamtile("build", "--cache", SHEET, "-o", "a.mbtiles", *BUILD, status=1))
        self.seamtile("prepare", "-o", "a.lod", *BUILD)
        self.assertIn("leave out --shard", self.update("--shard", "0/2", "a.lod", output="a.mbtiles", status=2))


unittest.main()

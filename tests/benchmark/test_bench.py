"""The benchmark measures and judges rightly. Nothing here depends on how fast anything is."""
import json
import os
import subprocess
import sys
import tempfile
import unittest
from collections import Counter
from dataclasses import replace
from pathlib import Path

SOURCE = Path(os.environ["SEAMTILE_SOURCE"])
sys.path.insert(0, str(SOURCE / "tools"))

from benchmark import dense, measure, memory, parts, updates
from benchmark.bench import Bench
from benchmark.geodata import write_features
from benchmark.report import Verdicts
from benchmark.saved import SavedResults
from benchmark.shapes import SHAPES


def result(seconds=1.0, cpu_seconds=1.0, tile_bytes=100):
    return measure.Result(seconds, cpu_seconds, 50, 1, tile_bytes, {"read": seconds / 2}, frozenset([str(tile_bytes)]))


class Judging(unittest.TestCase):
    def test_ratios_are_held_to_the_floors_and_aims(self):
        for theirs, speed, size, misses in [(result(9.9, tile_bytes=95), "9.90× MISS", "1.05× MISS", 2),
                                            (result(10), "10.00× ok", "1.00× ok", 0),
                                            (result(30, tile_bytes=125), "30.00× aim", "0.80× aim", 0)]:
            verdicts = Verdicts()
            row = parts.ratios(verdicts, "coast", "tippecanoe", result(), theirs)
            self.assertEqual((row["Speed"], row["Tile bytes"], len(verdicts.misses)), (speed, size, misses))

    def test_everyday_floors(self):
        for ours, misses in [(replace(result(1), megabytes=75, low_zoom_bytes=150_000), 0),
                             (replace(result(1.01), megabytes=76, low_zoom_bytes=150_001), 3)]:
            verdicts = Verdicts()
            parts.everyday_verdicts(verdicts, "city", ours, result(10))
            self.assertEqual(len(verdicts.misses), misses)

    def test_a_bound_is_held_to_its_size_time_and_tiles(self):
        for bounded, misses in [(replace(result(2), megabytes=157.2), 0), (replace(result(2.1, tile_bytes=7), megabytes=157.3), 3)]:
            verdicts = Verdicts()
            memory.beside_unbounded(verdicts, "coast", "150M", result(), bounded)
            self.assertEqual(len(verdicts.misses), misses)

    def test_temporary_bytes_are_read_from_the_summary(self):
        self.assertEqual(measure.temporary_bytes("to stay within 1G, kept up to 1.5G in a temporary file"), 3 << 29)

    def test_medians_keep_every_digest(self):
        middle = measure.medians([result(9), result(1, tile_bytes=7), result(2)])
        self.assertEqual((middle.seconds, middle.stages, middle.digests), (2, {"read": 1}, {"7", "100"}))

    def test_a_gain_is_taken_round_by_round(self):
        slow, fast = (measure.medians([result(s) for s in times]) for times in ((4, 8, 6), (2, 4, 5)))
        self.assertEqual(measure.gain(slow, fast), 2)

    def test_serial_share(self):
        self.assertEqual(parts.serial_share(1, 32), 1)
        self.assertEqual(parts.serial_share(32, 32), 0)
        self.assertAlmostEqual(parts.serial_share(1 / (0.2 + 0.8 / 8), 8), 0.2)


class DenseSets(unittest.TestCase):
    def test_parcels_are_convex_and_share_their_inner_sides(self):
        rings = [item["geometry"]["coordinates"][0] for item in dense.parcels(100 * 100)]
        for ring in rings:
            for (ax, ay), (bx, by), (cx, cy) in zip(ring, ring[1:], ring[2:] + ring[1:2]):
                self.assertGreater((bx - ax) * (cy - ay) - (by - ay) * (cx - ax), 0)
        sides = {side for ring in rings for side in zip(ring, ring[1:])}
        self.assertEqual((len(sides), sum((b, a) not in sides for a, b in sides)), (4 * 100 * 100, 4 * 100))

    def test_points_are_clustered_and_the_same_each_time(self):
        items = list(dense.points(5000))
        self.assertEqual(items, list(dense.points(5000)))
        cells = Counter(tuple(map(round, item["geometry"]["coordinates"])) for item in items)
        self.assertGreater(max(cells.values()), 10 * len(items) / len(cells))


class Measuring(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.seamtile = Path(os.environ["SEAMTILE_COMMAND"])
        self.simulator = self.seamtile.with_name("many_cores.so")

    def task(self, source, zoom=4):
        return measure.Task(source, zoom, self.folder / "out.mbtiles")

    def test_each_awkward_shape_builds_alike_on_any_threads(self):
        for name, shape in SHAPES.items():
            with self.subTest(name):
                task = self.task(self.folder / f"{name}.geojsonl", shape.zoom)
                write_features(task.source, shape.make(2000))
                one, five = measure.in_turn([(measure.seamtile(self.seamtile, n), task) for n in (1, 5)], 1, 200)
                self.assertEqual(one.digests, five.digests)
                self.assertGreater(one.tile_bytes, one.tiles)
                self.assertGreater(one.megabytes, 1)
                self.assertIn("read", one.stages)

    @unittest.skipIf(os.environ.get("SEAMTILE_SANITIZED"), "a sanitizer must be the first library loaded")
    def test_simulated_cores_write_the_same_and_take_off_what_they_save(self):
        task = self.task(self.folder / "line.geojsonl", 8)
        write_features(task.source, SHAPES["line"].make(50000))
        builders = measure.seamtile(self.seamtile, 1), measure.simulated(self.seamtile, 32, self.simulator)
        one, many = measure.in_turn([(builder, task) for builder in builders], 1, 200)
        self.assertEqual(one.digests, many.digests)
        self.assertLess(measure.run_once(lambda _: ["sh", "-c", 'echo saved 1000.5 >&2; : > "$0"', self.folder / "out"],
                                         measure.Task(task.source, 0, self.folder / "out"), 200).seconds, -800)

    @unittest.skipIf(os.environ.get("SEAMTILE_SANITIZED"), "a sanitizer must be the first library loaded")
    def test_the_simulator_overlaps_threads_but_not_what_a_lock_guards(self):
        def seconds(*words):
            environment = os.environ | {"LD_PRELOAD": f"{self.simulator} {self.seamtile.parent}/tests/benchmark/still_clock.so"}
            return float(subprocess.check_output([self.seamtile.parent / "tests/benchmark/sleepers", *words],
                                                 env=environment, stderr=subprocess.DEVNULL))

        self.assertAlmostEqual(seconds(), 2, delta=0.01)
        self.assertAlmostEqual(seconds("locked"), 9, delta=0.01)

    def test_everyday_judges_the_low_zooms_of_a_set_that_is_there(self):
        write_features(self.folder / "points.geojsonl", dense.points(300))
        done = subprocess.run([sys.executable, "-B", "-m", "benchmark", "--parts=everyday", "--sets=points", "--peers=none",
                               "--most-runs=1", "--data", self.folder, "--seamtile", self.seamtile],
                              cwd=SOURCE / "tools", capture_output=True, text=True, check=False)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.assertRegex(done.stdout, r"\| points \| \d[\d,]{3,} ok")

    def test_a_peer_is_measured_again_only_when_its_flags_or_input_change(self):
        task, ours = self.task(self.folder / "points.geojsonl"), measure.seamtile(self.seamtile)

        def compare(threads):
            saved = SavedResults(self.folder / "peers.json")
            bench = Bench(self.seamtile, self.simulator, self.folder, self.folder, [], [], [], [], 2, 1, 2, 200, saved)
            return bench.compare("points", task, ours, [measure.seamtile(self.seamtile, n) for n in threads])

        write_features(task.source, dense.points(50))
        first, second = compare([1]), compare([2, 1])
        self.assertEqual([(len(r.rounds), r.saved) for r in second], [(2, False), (1, False), (1, True)])
        self.assertEqual(second[2], replace(first[1], saved=True, digests=frozenset()))
        write_features(task.source, dense.points(51))
        self.assertFalse(compare([1])[1].saved)

    def test_an_edit_changes_few_sheets_and_the_update_few_tiles(self):
        write_features(self.folder / "parcels.geojsonl", dense.parcels(3600))
        bench = Bench(self.seamtile, self.simulator, self.folder, self.folder, [], [], [], [], 1, 1, 1, 200)
        row = updates.one_update(bench, "parcels", updates.SHEET_SETS["parcels"])
        self.assertRegex(row["Edited"], r"^1\.\d%, \d of \d{3} sheets$")
        self.assertEqual(row["Tiles"], "the same ok")
        self.assertGreater(float(row["Delta"].split("%")[0]), 0)

    def test_generated_inputs_are_as_large_as_asked(self):
        def generate(*words):
            lines = subprocess.check_output([self.seamtile.with_name("generate"), *words]).splitlines()
            return [json.loads(line) for line in lines]

        keys = [int(item["properties"]["key"][1:]) for item in generate("buildings", "1000")]
        self.assertEqual(sorted(keys), list(range(1000)))
        self.assertNotEqual(keys, sorted(keys))
        self.assertEqual(sum(len(item["geometry"]["coordinates"]) for item in generate("sheets", "56000")), 56000)

    def test_a_failed_build_is_not_a_measurement(self):
        with self.assertRaisesRegex(measure.Failure, "failed: .*absent"):
            measure.run_once(measure.seamtile(self.seamtile), self.task(self.folder / "absent.geojson"), 200)

    def test_a_run_is_stopped_at_the_limit(self):
        with self.assertRaisesRegex(measure.Failure, "took over 0.05 s"):
            measure.run_once(lambda task: ["sleep", "100"], self.task(self.folder), 0.05)


unittest.main()

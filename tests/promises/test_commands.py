"""Every flag that simplify, explore, inspect, merge and extract had in release 0.1.0."""
import csv
import json
import unittest
from pathlib import Path

from sheets import SOURCE_CASES, WithSheets, features_of, layers, metadata, named, rows, seamtile


def simplify(*words):
    return json.loads(seamtile("simplify", *words).stdout)["features"]


def vertices(*words):
    return named("Winding", simplify(*words, "roads"))[0]["geometry"]["coordinates"]


def explore(*words):
    seamtile("explore", "-qf", "-o", "page.html", *words)
    return Path("page.html").read_text()


class Commands(WithSheets):
    def test_help_and_version(self):
        self.assertRegex(seamtile("--version").stdout, r"^seamtile \d+\.\d+\.\d+\n")
        for command in ("build", "serve", "inspect", "simplify", "explore", "prepare", "merge", "extract"):
            self.assertIn(f"  {command} ", seamtile("--help").stdout)
            for flag in ("-h", "--help"):
                self.assertIn(f"usage: seamtile {command}", seamtile(command, flag).stdout)

    def test_the_flags_for_sources(self):
        for case in SOURCE_CASES:
            for flag in case.flags:
                with self.subTest(flag):
                    self.assertTrue(case.holds(simplify("--threshold", 1, *case.words(flag), case.source)))
                    self.assertIn("<html", explore(*case.words(flag), case.source))

    def test_simplify(self):
        self.assertEqual(len(vertices("--threshold", 0)), 401)
        self.assertEqual(len(vertices("--threshold", 1, "--planar")), 2)
        self.assertAlmostEqual(len(vertices("--keep", 50)), 200, delta=15)
        choices = [[], *(["--method", name] for name in ("weighted", "height", "douglas-peucker")),
                   ["--favour", "left"], ["--favour", "right"]]
        self.assertEqual(len({str(vertices("--keep", 20, *words)) for words in choices}), len(choices))
        self.assertEqual(vertices("--keep", 20, "--method", "area", "--threads", 3), vertices("--keep", 20))
        ring = simplify("--threshold", 0, "--keep-ends", "fields.geojsonl")[0]["geometry"]["coordinates"][0]
        self.assertEqual(ring[:2], [[2, 4], [1, 4]])
        table = csv.DictReader(seamtile("simplify", "--tags", "roads").stdout.splitlines())
        self.assertLessEqual({"tag", "side", "rank"}, set(table.fieldnames))
        self.assertIn("douglas-peucker", seamtile("simplify", "--keep", 20, "--report", "roads").stdout)

    def test_explore(self):
        choices = [[], ["--threshold", 12345], ["--method", "height"], ["--favour", "left"], ["--planar"], ["--keep-ends"]]
        Path("ring.csv").write_text('wkt\n"POLYGON ((1 1,2 0.9,3 1,3 2,1 2,0.9 1.1,1 1))"\n')
        self.assertEqual(len({explore(*words, "ring.csv") for words in choices}), len(choices))
        self.assertEqual(explore("--threads", 3, "roads"), explore("roads"))

    def test_output_force_and_quiet(self):
        seamtile("build", "-z6", "-o", "map.mbtiles", "roads")
        for output, *words in (("a.geojsonl", "simplify", "--keep", 50, "roads"), ("a.html", "explore", "roads"),
                               ("a.mbtiles", "merge", "map.mbtiles"), ("a.pmtiles", "extract", "map.mbtiles")):
            seamtile(*words, "--output", output)
            self.assertIn("exists", seamtile(*words, "-o", output, status=1).stderr)
            for flags in (["--force", "--quiet"], ["-f", "-q"]):
                Path(output).write_text("")
                self.assertEqual(seamtile(*words, *flags, "-o", output).stderr, "")
                self.assertTrue(Path(output).stat().st_size)

    def test_inspect(self):
        seamtile("build", "-z6", "-o", "map.mbtiles", "roads")
        self.assertIn("roads", seamtile("inspect", "map.mbtiles").stdout)
        summary = json.loads(seamtile("inspect", "--json", "map.mbtiles").stdout)
        self.assertLessEqual(set("container distinct_tiles distinct_bytes tiles bytes largest features vertices zooms layers "
                                 "largest_tiles stray_rows invalid_tiles faults metadata".split()), set(summary))
        self.assertEqual(summary["tiles"], len(rows("map.mbtiles")))

    def test_merge(self):
        seamtile("build", "-z6", "-o", "a.mbtiles", "roads")
        seamtile("build", "-z6", "-o", "b.pmtiles", "fields.geojsonl")
        for name, description, attribution in (("--name", "--description", "--attribution"), ("-n", "-N", "-A")):
            seamtile("merge", "-fo", "c.mbtiles", name, "1", description, "2", attribution, "3", "a.mbtiles", "b.pmtiles")
            self.assertEqual([metadata("c.mbtiles")[key] for key in ("name", "description", "attribution")], list("123"))
        self.assertEqual(layers(features_of("c.mbtiles")), {"roads", "fields"})

    def test_extract(self):
        def addresses(*words):
            seamtile("extract", "-fo", "part.mbtiles", *words, "map.mbtiles")
            return [row[:3] for row in rows("part.mbtiles")]

        seamtile("build", "-z8", "-o", "map.mbtiles", "roads")
        Path("place.geojson").write_text('{"type": "Point", "coordinates": [1.1, 1.1]}')
        self.assertEqual(addresses("--minimum-zoom", 5, "--maximum-zoom", 6), [(5, 16, 16), (6, 32, 32)])
        self.assertEqual(addresses("-Z6", "-z6"), [(6, 32, 32)])
        self.assertEqual(addresses("-Z8", "--bbox", "1,1,1.2,1.2"), [(8, 128, 128)])
        self.assertEqual(addresses("-Z8", "--region", "place.geojson"), [(8, 128, 128)])
        done = seamtile("extract", "--dry-run", "-Z5", "-z6", "-o", "dry.mbtiles", "map.mbtiles")
        self.assertIn("2 tiles", done.stdout + done.stderr)
        self.assertFalse(Path("dry.mbtiles").exists())


unittest.main()

"""Every flag of build and prepare, and every key of their configuration, that release 0.1.0 had."""
import json
import unittest
from pathlib import Path

from sheets import SOURCE_CASES, Case, WithSheets, features_of, keys, layers, metadata, named, rows, seamtile

OUT = "out.mbtiles"


def build(*words):
    seamtile("build", "-qf", "-o", OUT, *words)
    return rows(OUT), metadata(OUT)


def zooms():
    return {row[0] for row in rows(OUT)}


def unlike_the_default(_features):
    return rows(OUT) != rows("default.mbtiles")


LAYER_CASES = [
    *SOURCE_CASES,
    Case("--threshold", 400, unlike_the_default),
    *(Case("--method", method, unlike_the_default) for method in ("weighted", "height", "douglas-peucker")),
    *(Case("--favour", side, unlike_the_default) for side in ("left", "right")),
    Case("--minimum-zoom -Z", 4, lambda _: zooms() == {4, 5, 6}),
]
TILESET_CASES = [
    Case("--name -n", "Roads", lambda _: metadata(OUT)["name"] == "Roads"),
    Case("--attribution -A", "© Us", lambda _: metadata(OUT)["attribution"] == "© Us"),
    Case("--description -N", "Some roads", lambda _: metadata(OUT)["description"] == "Some roads"),
    Case("--max-tile-bytes -M", 400, lambda _: max(len(row[3]) for row in rows(OUT)) <= 400),
    Case("--threads", 3, lambda _: rows(OUT) == rows("default.mbtiles")),
]


class Options(WithSheets):
    def setUp(self):
        super().setUp()
        seamtile("build", "-z6", "--method=area", "-o", "default.mbtiles", "roads")

    def configured(self, settings, *words):
        Path("settings.yaml").write_text(json.dumps(settings, ensure_ascii=False))  # JSON is YAML
        return build("--config", "settings.yaml", *words)

    def test_the_default_shows_none_of_the_effects(self):
        features = features_of("default.mbtiles")
        self.assertEqual([len(named(name, features)) for name in ("Winding", "Split", "Gap")], [1, 2, 2])
        self.assertEqual((keys(features), layers(features)), ({"ref", "name", "part"}, {"roads"}))
        self.assertGreater(max(len(row[3]) for row in rows("default.mbtiles")), 400)

    def test_each_has_its_effect_as_a_flag_of_either_command_and_as_a_key(self):
        for case in LAYER_CASES + TILESET_CASES:
            with self.subTest(case.key, value=case.value):
                expected = build("-z6", *case.words(), case.source)
                self.assertTrue(case.holds(features_of(OUT)))
                for flag in case.flags[1:]:
                    self.assertEqual(build("-z6", *case.words(flag), case.source), expected)
                for flag in case.flags:
                    seamtile("prepare", "-qf", "-z6", "-o", "model.lod", *case.words(flag), case.source)
                    self.assertEqual(build("model.lod")[0], expected[0])
                    self.assertTrue(case in LAYER_CASES or case.holds(None))
                if case.key in ("layer", "named-layer"):
                    continue
                settings = {"inputs": case.source, case.key: case.value}
                self.assertEqual(self.configured(settings, "-z6"), expected)
                if case in LAYER_CASES:
                    self.assertEqual(self.configured({"layers": {Path(case.source).stem: settings}}, "-z6")[0], expected[0])

    def test_the_maximum_zoom(self):
        for words in (["--maximum-zoom", 3], ["-z", 3]):
            build(*words, "roads")
            self.assertEqual(max(zooms()), 3)
            seamtile("prepare", "-qf", "-o", "model.lod", *words, "roads")
            build("model.lod")
            self.assertEqual(max(zooms()), 3)
        self.configured({"maximum-zoom": 5, "layers": {"roads": {"inputs": ["roads"], "maximum-zoom": 4}}})
        self.assertEqual(max(zooms()), 4)
        self.assertEqual(build("-zg", "roads"), build("roads"))

    def test_keys_without_a_flag(self):
        self.configured({"layers": {"ways": {"inputs": "roads", "rename": {"ref": "number"},
                                             "minimum-zoom-by": {"name": {"Split": 6}}}}}, "-z6")
        self.assertEqual(keys(features_of(OUT)), {"number", "name", "part"})
        self.assertEqual([len(named("Split", features_of(OUT, tile))) for tile in ("5/16/15", "6/32/31")], [0, 2])

    def test_outputs(self):
        for command, output in (("build", "a.pmtiles"), ("prepare", "a.lod")):
            seamtile(command, "-z6", "--output", output, "--near-misses", f"{command}.geojson", "roads")
            self.assertTrue(json.loads(Path(f"{command}.geojson").read_text())["features"])
            self.assertIn("exists", seamtile(command, "-z6", "-o", output, "roads", status=1).stderr)
            said = seamtile(command, "-z6", "--force", "--quiet", "--timings", "-o", output, "roads").stderr
            self.assertRegex(said, r"\A(timing +\w+ +[\d.]+ +[\d.]+\n)+\Z")
            Path("settings.yaml").write_text(f"output: b-{output}\nnear-misses: b-{command}.geojson\ninputs: roads\n")
            seamtile(command, "-z6", "--config", "settings.yaml")
            self.assertTrue(Path(f"b-{output}").stat().st_size and Path(f"b-{command}.geojson").stat().st_size)
        self.assertEqual(Path("a.pmtiles").read_bytes()[:7], b"PMTiles")

    def test_max_tiles(self):
        Path("settings.yaml").write_text("max-tiles: 3\n")
        seamtile("prepare", "-z1", "--max-tiles", 3, "-o", "model.lod", "roads")
        for words in (["--max-tiles", 3, "roads"], ["--config", "settings.yaml", "roads"], ["model.lod"]):
            self.assertIn("max-tiles", seamtile("build", "-z9", "-o", OUT, *words, status=1).stderr)

    def test_shards(self):
        seamtile("prepare", "-z6", "-o", "model.lod", "roads")
        for i in range(2):
            seamtile("build", "--shard", f"{i}/2", "-o", f"{i}.mbtiles", "model.lod")
        seamtile("merge", "-o", OUT, "0.mbtiles", "1.mbtiles")
        self.assertEqual(rows(OUT), rows("default.mbtiles"))


unittest.main()

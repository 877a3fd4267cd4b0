"""The selection as users steer it from the command line, and as model files and shards carry it."""
import json
import math
import os
import random
import re
import shutil
import sqlite3
import subprocess
import tempfile
import unittest
from contextlib import closing
from pathlib import Path

SOURCE = Path(os.environ["SEAMTILE_SOURCE"])


def seamtile(words, status=0):
    done = subprocess.run(["seamtile", *words.split()], capture_output=True, text=True, check=False)
    assert done.returncode == status, f"{words} exited with {done.returncode}: {done.stderr}"
    return done.stdout + done.stderr


def build(words):
    """Builds a.mbtiles, and returns the summary."""
    return seamtile("build -fo a.mbtiles " + words)


def rows(query, path="a.mbtiles"):
    with closing(sqlite3.connect(path)) as archive:
        return archive.execute(query).fetchall()


def tiles(path="a.mbtiles"):
    found = rows("SELECT zoom_level, tile_column, tile_row, tile_data FROM tiles", path)
    return {(z, x, (1 << z) - 1 - row): data for z, x, row, data in found}


def metadata(name):
    return dict(rows("SELECT name, value FROM metadata"))[name]


def features_in(address):
    return json.loads(seamtile("inspect a.mbtiles %d/%d/%d" % address))["features"]


def shown(z, layer=None):
    """The features of a zoom by their attribute n, so that each counts once."""
    return {item["properties"]["n"]: item for address in tiles() if address[0] == z for item in features_in(address)
            if layer in (None, item["tippecanoe"]["layer"])}


def counts_in(summary, layer):
    """The summary's count for each zoom."""
    line = re.search(f"features shown in layer {layer}:(.*)", summary)[1]
    return {z: int(count) for first, last, count in re.findall(r"z(\d+)-?(\d*) (\d+)", line)
            for z in range(int(first), int(last or first) + 1)}


def write(name, items):
    """Each item is a type, coordinates and attributes. It gets its number as the attribute n."""
    Path(name + ".geojsonl").write_text("".join(
        json.dumps({"type": "Feature", "properties": {"n": n, **more}, "geometry": {"type": kind, "coordinates": place}}) + "\n"
        for n, (kind, place, more) in enumerate(items)))


def box(west, south, east, north, **more):
    return "Polygon", [[[west, south], [east, south], [east, north], [west, north], [west, south]]], more


def tile_of(longitude, latitude, z):
    y = (1 - math.asinh(math.tan(math.radians(latitude))) / math.pi) / 2
    return z, int((longitude + 180) / 360 * 2**z), int(y * 2**z)


def setUpModule():
    folder = tempfile.mkdtemp()
    unittest.addModuleCleanup(shutil.rmtree, folder)
    os.chdir(folder)
    rng = random.Random(1)
    write("shops", (("Point", [rng.gauss(10, 0.3), rng.gauss(50, 0.2)], {"sales": n % 7, "kind": "abc"[n % 3]})
                    for n in range(3000)))
    write("ponds", (box(9.5 + n / 20, 50, 9.54 + n / 20, 50.04) for n in range(20)))
    write("lots", (box(9 + x / 16, 49 + y / 16, 9 + (x + 1) / 16, 49 + (y + 1) / 16, zone=rng.choice("xy"))
                   for x in range(32) for y in range(32)))
    write("lanes", (("LineString", [[x := rng.uniform(9, 11), y := rng.uniform(49, 51)], [x + 0.1, y + rng.random() / 9]], {})
                    for _ in range(1000)))
    write("huts", (box(9 + x / 20, 49 + y / 20, 9.01 + x / 20, 49.01 + y / 20) for x in range(30) for y in range(30)))


ALL = "shops.geojsonl ponds.geojsonl lots.geojsonl lanes.geojsonl huts.geojsonl"


class Thinning(unittest.TestCase):
    def test_the_summary_counts_what_the_tiles_hold_and_a_small_layer_stays_whole(self):
        summary = build("-Z3 -z6 -M 20000 " + ALL)
        self.assertLessEqual(max(map(len, tiles().values())), 20000)
        for layer in ("shops", "ponds", "lots", "lanes", "huts"):
            found = [set(shown(z, layer)) for z in range(3, 7)]
            self.assertEqual(counts_in(summary, layer), {z + 3: len(numbers) for z, numbers in enumerate(found)})
            self.assertTrue(found[0] and found[0] <= found[1] <= found[2] <= found[3], layer)
        self.assertEqual(counts_in(summary, "ponds")[3], 20)
        self.assertRegex(summary, rf"lost {3000 - counts_in(summary, 'shops')[6]} of the 3000 features of layer shops")

    def test_heavy_attributes_are_named(self):
        rng = random.Random(2)
        write("notes", (("Point", [n / 100, 1], {"note": rng.randbytes(100).hex(), **({} if n else {"rare": 1})}) for n in range(300)))
        summary = build("-z2 -M 5000 notes.geojsonl")
        self.assertRegex(summary, r'the heaviest: "note" \([89]\d %\)')
        self.assertNotIn("rare", summary)

    def test_the_limit_is_on_the_tile_as_it_is_stored(self):
        build("-z3 -M 20000 --no-tile-compression shops.geojsonl")
        self.assertTrue(all(10000 < len(data) <= 20000 and data[0] == 0x1A for data in tiles().values()))

    def test_a_limit_on_features(self):
        build("-z3 -O 200 shops.geojsonl")
        self.assertTrue(100 < len(shown(3)) <= 200)

    def test_no_limit_thins_no_point(self):
        self.assertEqual(set(counts_in(build("-z3 -M 0 shops.geojsonl"), "shops").values()), {3000})

    def test_what_is_to_stay_longest(self):
        for flags, key, value in (("--keep-highest sales", "sales", 6), ("--keep-lowest sales", "sales", 0),
                                  ("--keep-highest kind --keep-order b --keep-order a", "kind", "b")):
            build(f"-z2 -r 4 {flags} shops.geojsonl")
            self.assertEqual({item["properties"][key] for item in shown(0).values()}, {value})
        self.assertIn("it has n, sales, kind", seamtile("build -fo b.mbtiles --keep-highest sale shops.geojsonl", 1))

    def test_a_listed_value_that_no_feature_has_is_noted(self):
        self.assertIn('keep-order lists "B", "d", which no feature of layer shops has',
                      build("-z0 --keep-highest kind --keep-order B --keep-order a --keep-order d shops.geojsonl"))
        self.assertNotIn("keep-order", build("-z0 --keep-lowest sales --keep-order 6 --keep-order 2.0 shops.geojsonl"))

    def test_a_base_zoom_alone_means_the_usual_rate(self):
        counts = counts_in(build("-z4 -B 2 shops.geojsonl"), "shops")
        self.assertEqual(counts[2], 3000)
        self.assertAlmostEqual(counts[1], 1200, delta=60)

    def test_clusters_join_the_text_of_all_their_points(self):
        for operation, split in (("comma", lambda text: text.split(",")), ("concat", list)):
            build(f"-z6 -K 20 -E kind:{operation} -E sales:sum shops.geojsonl")
            for z in (0, 4, 6):
                clusters = [item["properties"] for item in shown(z).values()]
                self.assertEqual(sorted(kind for one in clusters for kind in split(one["kind"])), sorted("abc" * 1000))
                self.assertEqual(sum(one["sales"] for one in clusters), sum(n % 7 for n in range(3000)))
                self.assertEqual(sum(one.get("point_count", 1) for one in clusters), 3000)
        (whole,) = (item["properties"] for item in shown(0).values())
        self.assertEqual((whole["clustered"], whole["point_count_abbreviated"]), (True, "3.0k"))
        self.assertAlmostEqual(whole["sqrt_point_count"], 54.77)
        self.assertEqual(json.loads(metadata("json"))["vector_layers"][0]["fields"]["point_count"], "Number")

    def test_a_sum_leaves_out_no_number_that_is_written_as_text(self):
        def towns(*values):
            write("towns", (("Point", [n / 100, 1], {"pop": value}) for n, value in enumerate(values)))
            return "-z0 -K 20 -E pop:sum towns.geojsonl"

        for values, text in (((5, "12", "none"), "12"), (("few", "many"), "many"), (("1,200", "12"), "1,200")):
            self.assertIn(f'sum needs numbers, but layer towns has the text "{text}"; convert it with -T pop:float',
                          seamtile("build -fo b.mbtiles " + towns(*values), 1))
        for values, flags, total in ((("1,200", "12"), " -T pop:float", 1212), ((5, "unknown", 7, ""), "", 12)):
            build(towns(*values) + flags)
            self.assertEqual([item["properties"]["pop"] for item in shown(0).values()], [total])

    def test_joined_text_counts_toward_the_limit(self):
        rng = random.Random(3)
        write("named", (("Point", [rng.uniform(0, 40), rng.uniform(0, 40)], {"name": rng.randbytes(20).hex()}) for _ in range(500)))
        summary = build("-z4 -M 5000 -K 60 -E name:comma named.geojsonl")
        self.assertLessEqual(max(map(len, tiles().values())), 5000)
        self.assertRegex(summary, "size limit")

    def test_a_border_stays_shared_while_one_of_its_layers_is_thinned(self):
        def edge(y):
            return [10 + (y % 2) / 50 + y % 3 / 70, 49 + y / 16]

        def corner(x, y):
            return edge(y) if x == 16 else [9 + x / 16, 49 + y / 16]

        def outline(west, east):
            ring = [corner(x, 0) for x in range(west, east)] + [corner(east, y) for y in range(32)]
            ring += [corner(x, 32) for x in range(east, west, -1)] + [corner(west, y) for y in range(32, -1, -1)]
            return "Polygon", [ring], {}

        write("halves", [outline(0, 16), outline(16, 32)])
        write("cells", (("Polygon", [[corner(x, y), corner(x + 1, y), corner(x + 1, y + 1), corner(x, y + 1), corner(x, y)]],
                         {"row": y}) for x in range(32) for y in range(32)))  # like cells lie on both sides
        summary = build("-Z2 -z5 -M 2500 halves.geojsonl cells.geojsonl")
        self.assertLess(counts_in(summary, "cells")[5], 500)

        def segments(z, layer):
            shapes = (item["geometry"] for item in shown(z, layer).values())
            polygons = (rings for shape in shapes for rings in
                        (shape["coordinates"] if shape["type"] == "MultiPolygon" else [shape["coordinates"]]))
            return {frozenset(map(tuple, pair)) for rings in polygons for ring in rings for pair in zip(ring, ring[1:])}

        for z in (2, 3):
            self.assertEqual(len(shown(z, "halves")), 2)
            self.assertEqual(segments(z, "halves") - segments(z, "cells"), set())


class Zooms(unittest.TestCase):
    def test_a_thin_loop_is_drawn_at_every_zoom(self):
        write("loop", [("LineString", [[10, 50], [10.15, 50.0001], [10.3, 50], [10.15, 49.9999], [10, 50]], {})])
        self.assertEqual(counts_in(build("-z12 loop.geojsonl"), "loop"), dict.fromkeys(range(13), 1))

    def test_small_rectangles_have_four_corners_and_the_center_shows_one(self):
        write("sheds", (box(x, y, x + 0.00017, y + 0.00009) for x, y in ((7.0001, 48.0001), (13.0002, 52.0002), (10.0003, 50.0001))))
        for flags in ("", "-z11"):
            build(flags + " sheds.geojsonl")
            self.assertEqual(len(shown(int(metadata("maxzoom")))), 3)
            self.assertEqual({len(item["geometry"]["coordinates"][0]) for address in tiles() for item in features_in(address)}, {5})
            longitude, latitude, z = map(float, metadata("center").split(","))
            self.assertIn(tile_of(longitude, latitude, int(z)), tiles())

    def test_the_guess_keeps_one_small_polygon_among_large_ones(self):
        large = [box(n % 6 * 0.6, 54 + n // 6 * 0.5, n % 6 * 0.6 + 0.5, 54.4 + n // 6 * 0.5) for n in range(30)]
        write("land", large + [box(0.55, 54.45, 0.5504, 54.4503)])
        summary = build("land.geojsonl")
        self.assertRegex(summary, "chose maximum zoom 9 for the smallest features of layer land")
        self.assertEqual(counts_in(summary, "land")[9], 31)

    def test_slivers_and_islets_close_to_the_shore_are_at_the_maximum_zoom(self):
        self.assertNotIn("warning", build(f"-Z10 -z10 {SOURCE}/tools/sample/land"))

    def test_the_maximum_zoom_rises_until_everything_fits(self):
        for flags, least in (("-z4 --extend-zooms-if-still-dropping -M 15000", 5), ("-M 250", 14)):
            summary = build(flags + " shops.geojsonl")
            z = int(metadata("maxzoom"))
            self.assertGreaterEqual(z, least)
            self.assertIn(f"chose maximum zoom {z} so that everything fits", summary)
            self.assertEqual(counts_in(summary, "shops")[z], 3000)
            self.assertIn("warning: the maximum zoom", build(f"-z{z - 1} -M {flags.split()[-1]} shops.geojsonl"))


class Models(unittest.TestCase):
    FLAGS = "-z7 -M 8000 -K 5 -E sales:sum"

    def assert_shards_are_the_whole(self, words):
        summary = build(words)
        self.assertIn("thinned to fit", summary)
        for i in range(3):
            seamtile(f"build -fo {i}.mbtiles --shard {i}/3 {words}")
        seamtile("merge -fo b.mbtiles 0.mbtiles 1.mbtiles 2.mbtiles")
        self.assertEqual(tiles("b.mbtiles"), tiles())

    def test_shards_of_a_thinned_map(self):
        seamtile(f"prepare -fo a.lod {self.FLAGS} {ALL}")
        self.assert_shards_are_the_whole("a.lod")
        self.assert_shards_are_the_whole("-M 5000 a.lod")

    def test_shards_of_a_thinned_map_from_version_1(self):
        self.assert_shards_are_the_whole(f"-M 220 {SOURCE}/tests/pipeline/version-1.lod")

    def test_a_stored_selection_is_made_again_for_other_options(self):
        seamtile(f"prepare -fo a.lod {self.FLAGS} {ALL}")
        seen = []
        for flags in ("", "-M 5000", "-z6", "-K 9", "-r 2", "--keep-lowest sales", "-b 40", "-D 9", "-O 150", "--threshold 99",
                      "-S 4", "--no-tile-compression"):
            build(f"{flags} a.lod")
            seamtile(f"build -fo b.mbtiles {self.FLAGS} {flags} {ALL}")
            self.assertEqual(tiles(), tiles("b.mbtiles"), flags)
            self.assertNotIn(tiles(), seen, flags)
            seen.append(tiles())

    def test_a_stored_selection_spares_a_shard_the_rest_of_the_model(self):
        """Only a shard that selects anew reads, and so checks, the block at the far end."""
        write("zigzag", [("LineString", [[i / 2000, 1 + i % 2 / 10] for i in range(40000)], {})])
        seamtile("prepare -fo a.lod -Z8 -z8 zigzag.geojsonl")
        model = bytearray(Path("a.lod").read_bytes())
        model[-1] ^= 1
        Path("a.lod").write_bytes(model)
        seamtile("build -fo a.mbtiles --shard 0/4 a.lod")
        self.assertIn("damaged", seamtile("build -fo a.mbtiles --shard 0/4 -M 400000 a.lod", 1))


class Changes(unittest.TestCase):
    def test_thinning_one_sheet_leaves_far_tiles_as_they_were(self):
        for theme in ("coast", "land"):
            shutil.copytree(SOURCE / "tools/sample" / theme, theme)
        build("-Z5 -z10 coast land")
        before = tiles()
        for theme in ("coast", "land"):
            sheet = Path(theme, "n66w24.geojsonl")
            items = [json.loads(line) for line in sheet.read_text().splitlines()]
            for item in items:
                geometry = item["geometry"]
                for path in {"LineString": [geometry["coordinates"]], "Polygon": geometry["coordinates"]}[geometry["type"]]:
                    if len(path) > 20:
                        path[1:-1] = [p for i, p in enumerate(path[1:-1]) if i % 2 or p[0] % 2 == 0 or p[1] % 2 == 0]
            sheet.write_text("".join(json.dumps(item) + "\n" for item in items))
        build("-Z5 -z10 coast land")
        after = tiles()
        changed = {address for address in before | after if before.get(address) != after.get(address)}
        self.assertGreater(len(changed), 10)
        for z, x, y in changed:
            (_, west, north), (_, east, south) = tile_of(-24, 68, z), tile_of(-22, 66, z)
            self.assertTrue(west - 1 <= x <= east + 1 and north - 1 <= y <= south + 1, f"{z}/{x}/{y}")


if __name__ == "__main__":
    unittest.main()

#!/usr/bin/env python3
"""What `seamtile build` says of joins that it does not make, and which way joined lines run."""
import json
import re
import shlex
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

METRE = 1 / 111319.5  # in degrees, at the equator


def feature(kind, coordinates, properties, **members):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}, **members}


def line(start, end, y, properties, **members):
    return feature("LineString", [[start, y], [end, y]], properties, **members)


def box(west, east, south, properties):
    north = south + 0.1
    return feature("Polygon", [[[west, south], [east, south], [east, north], [west, north], [west, south]]], properties)


def cut(make, properties, gap=0.0, count=4):
    """Two sheets that meet at x = 1. `properties` takes the sheet and the feature's number."""
    return [[make(sheet + sheet * gap * METRE, sheet + 1, n / 10, properties(sheet, n)) for n in range(count)]
            for sheet in (0, 1)]


class Case(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def run_on(self, sheets, *arguments):
        shutil.rmtree(self.folder / "map", ignore_errors=True)
        (self.folder / "map").mkdir()
        for number, sheet in enumerate(sheets):
            (self.folder / f"map/{number}.geojsonl").write_text("".join(json.dumps(f) + "\n" for f in sheet))
        return subprocess.run(["seamtile", *arguments, "map"], cwd=self.folder, check=True, capture_output=True, text=True)

    def summary(self, sheets, *flags):
        return self.run_on(sheets, "build", "-f", "-z0", "-o", "out.mbtiles", *flags).stderr


class Advice(Case):
    def follow(self, sheets, warning, result, *flags):
        """Requires the warning, and the result once its advice is pasted. Gives the advice."""
        before = self.summary(sheets, *flags)
        self.assertIn(warning, before)
        advice = shlex.split(re.search(r"differ in .*?; (--.*) would join them", before)[1])
        after = self.summary(sheets, *flags, *advice)
        self.assertIn(result, after)
        self.assertNotRegex(after, "could be seamed|near miss|overlaps? between")
        return advice

    def test_lines_that_each_sheet_numbers(self):
        sheets = cut(line, lambda sheet, n: {"ID": n * (sheet + 1), "elev": n})
        advice = self.follow(sheets, "3 more joins could be seamed across sheet edges, but the pieces differ in ID;", "4 joins")
        self.assertEqual(advice, ["--seam-on", "elev"])
        self.follow([sheets[0] + sheets[1]], "3 more joins", "4 joins", "--sheet-grid", "1")

    def test_a_tolerance_is_needed_too(self):
        for gap in (0.4, 3, 30):
            sheets = cut(line, lambda sheet, n: {"ID": n + 9 * sheet, "elev": n}, gap)
            self.assertIn("--seam-tolerance", self.follow(sheets, "4 more joins", "4 joins"))

    def test_polygons(self):
        for gap in (0, 2):
            sheets = cut(box, lambda sheet, n: {"ID": n + 9 * sheet, "use": n}, gap)
            self.follow(sheets, "4 polygon pieces could be seamed", "4 polygon pieces dissolved")

    def test_overlapping_sheets(self):
        self.follow(cut(line, lambda sheet, n: {"ID": n + 9 * sheet, "elev": n}, -40), "4 more joins", "4 joins")
        self.follow(cut(box, lambda sheet, n: {"ID": n + 9 * sheet, "use": n}, -400), "differ in ID;", "4 polygon pieces")

    def test_nothing_else_to_match_on(self):
        name = "it's; $(odd) name"
        self.assertEqual(self.follow(cut(line, lambda sheet, n: {name: sheet}), "4 more", "4 joins"), ["--seam-ignore", name])
        sheets = [[line(0, 1, 0, {}, id=1)], [line(1, 2, 0, {}, id="way/2")]]
        self.assertEqual(self.follow(sheets, "1 more join ", "1 join"), ["--seam-ignore", "@id"])
        sheets = [[line(n, n + 1, 0, {"@id": n}, id=n)] for n in (0, 1)]
        self.assertEqual(self.follow(sheets, "differ in @id;", "1 join"), ["--seam-ignore", "@id"])

    def test_with_seam_on_or_other_layers(self):
        sheets = cut(line, lambda sheet, n: {"ID": sheet, "date": sheet, "elev": n})
        flags = ["--seam-on", "elev", "--seam-on", "date"]
        self.assertEqual(self.follow(sheets, "differ in date;", "4 joins", *flags), ["--seam-ignore", "date"])
        (self.folder / "towns.geojsonl").write_text(json.dumps(feature("Point", [0, 0], {})))
        advice = self.follow(sheets, "differ in ID, date;", "4 joins", "towns.geojsonl")
        self.assertEqual(advice, ["--seam-ignore", "ID", "--seam-ignore", "date"])

    def test_an_attribute_without_a_name(self):
        self.assertEqual(self.follow(cut(line, lambda sheet, n: {"": sheet}), "4 more", "4 joins"), ["--seam-ignore", ""])
        sheets = cut(line, lambda sheet, n: {"": n, "ID": sheet})
        self.assertEqual(self.follow(sheets, "4 more", "4 joins"), ["--seam-ignore", "ID"])

    def test_a_far_near_miss_does_not_widen_the_advice(self):
        sheets = cut(line, lambda sheet, n: {"ID": n + 9 * sheet, "elev": n}, 0.4)
        sheets[0].append(line(0, 1 - 80 * METRE, 0.9, {"elev": 9}))
        sheets[1].append(line(1, 2, 0.9, {"elev": 9}))
        summary = self.summary(sheets)
        self.assertRegex(summary, r"--seam-on elev --seam-tolerance 0\.4\d would")
        self.assertRegex(summary, r"to follow all the advice above, give 80")

    def test_flags_that_would_replace_the_keys_of_another_layer(self):
        (self.folder / "towns.geojsonl").write_text(json.dumps(feature("Point", [0, 0], {})))
        (self.folder / "build.yaml").write_text("layers:\n  towns: {seam-ignore: [a], seam-tolerance: 9}\n")
        summary = self.summary(cut(line, lambda sheet, n: {"ID": sheet}, 0.4), "--config", "build.yaml", "towns.geojsonl")
        for key in "seam-ignore", "seam-tolerance":
            self.assertIn(f"{key} would also replace that of layer towns; set it as a key of layer map", summary)

    def test_a_real_change_at_the_edge_is_not_joined(self):
        sheets = cut(line, lambda sheet, n: {"ID": n + 9 * sheet, "name": "new" if sheet and not n else "old"})
        self.follow(sheets, "3 more joins could be seamed across sheet edges, but the pieces differ in ID;", "3 joins")

    def test_is_silent_on_ordinary_neighbours(self):
        fields = cut(box, lambda sheet, n: {"use": "new" if sheet and not n else n})
        self.assertNotIn("differ in", self.summary(fields))
        roads = cut(line, lambda sheet, n: {"name": n})
        roads[0].append(line(0, 1 - 20 * METRE, 0.9, {"name": "Close"}))
        roads[1].append(line(1, 2, 0.9, {"name": "Mews"}))
        self.assertNotIn("differ in", self.summary(roads))
        border = [[1, 0], [1.1, 0.3], [0.9, 0.6], [1, 1]]
        districts = [[feature("Polygon", [[*border, [x, 0.5], border[0]]], {"name": x})] for x in (0, 2)]
        self.assertNotIn("differ in", self.summary(districts))

    def test_one_line_does_not_unite_neighbouring_polygons(self):
        sheets = cut(box, lambda sheet, n: {"name": n, "level": 2})
        for sheet in 0, 1:
            sheets[sheet] += [box(sheet, sheet + 1, 0.5, {"name": 10 + sheet, "level": 2}),
                              line(sheet, sheet + 1, 0.9, {"name": 10 + sheet, "level": 2})]
        self.assertNotIn("differ in", self.summary(sheets))
        self.assertIn("differ in name", self.summary([sheet[-1:] for sheet in sheets]))

    def test_tells_a_zigzag_between_lots_from_a_sheet_edge(self):
        def lots(width):
            border = [[1 + width * (n ** 3 % 11), n / 100] for n in range(21)]
            return [[feature("Polygon", [[a, b, [x, b[1]], [x, a[1]], a]], {"lot": n + 50 * x, "use": n})
                     for n, (a, b) in enumerate(zip(border, border[1:]))] for x in (0, 2)]

        self.assertIn("differ in lot", self.summary(lots(0)))
        self.assertNotIn("differ in", self.summary(lots(0.001)))

    def test_speaks_of_an_inset_sheet_with_four_edges(self):
        def lots(sheet, near, far):
            turns = [lambda x, y: [x, y], lambda x, y: [-y, x], lambda x, y: [-x, -y], lambda x, y: [y, -x]]
            return [feature("Polygon", [[turn(x, n / 10 + y) for x, y in ((near, 0), (far, 0), (far, 0.05), (near, 0.05), (near, 0))]],
                            {"lot": sheet, "use": 8 * side + n})
                    for side, turn in enumerate(turns) for n in range(-4, 4)]

        self.assertIn("32 polygon pieces could be seamed", self.summary([lots(0, 0.9, 1), lots(1, 1, 1.1)]))

    def test_is_silent_on_sheets_that_hold_whole_features(self):
        """Each sheet has all of every feature that touches it, so the middle column is in both."""
        for make in box, line:
            gap = 20 * METRE * (make is line)
            columns = [[make(x + gap, x + 1, n / 10, {"ref": f"{x}-{n}", "use": 1}) for n in range(4)] for x in range(3)]
            summary = self.summary([columns[0] + columns[1], columns[1] + columns[2]])
            self.assertIn("4 repeated features drawn once", summary)
            self.assertNotIn("differ in", summary)
        roads = [[line(0, 1 - 20 * METRE, 0.9, {"name": "Close"})], [line(1, 2, 0.9, {"name": "Mews"})]]
        self.assertNotIn("differ in", self.summary([[*sheet, line(0.5, 1.5, 0, {"name": "Main"})] for sheet in roads]))

    def test_repeats_do_not_hide_what_was_cut(self):
        sheets = cut(box, lambda sheet, n: {"area": n + 9 * sheet, "use": n}, -400)
        for sheet in sheets:
            sheet.append(box(1 - 300 * METRE, 1 - 100 * METRE, 0.9, {"area": 1, "use": 9}))
        self.follow(sheets, "differ in area;", "4 polygon pieces dissolved")

    def test_is_silent_on_polygons_with_nothing_in_common(self):
        self.assertNotIn("differ in", self.summary(cut(box, lambda sheet, n: {"name": sheet, "code": sheet})))

    def test_overlaps_survive_six_decimals(self):
        def border(x, n):
            return [x, round(n / 10 + x / 7 + n * x / 13, 6)]

        def sheet(west, east):
            lines = [feature("LineString", [border(west, n), border(east, n)], {"n": n}) for n in range(9)]
            rings = [[border(west, n), border(east, n), border(east, n + 1), border(west, n + 1), border(west, n)]
                     for n in range(9)]
            return lines + [feature("Polygon", [ring], {"n": n}) for n, ring in enumerate(rings)]

        summary = self.summary([sheet(1, 1.011), sheet(1.009, 1.02)])
        self.assertIn("9 joins, 9 polygon pieces dissolved", summary)
        self.assertNotRegex(summary, "near miss|between sheets")

    def test_sheets_that_overlap_and_are_shifted(self):
        for make, result in (line, "4 joins"), (box, "4 polygon pieces dissolved"):
            for numbered in False, True:
                sheets = cut(make, lambda sheet, n: {"ID": sheet * numbered, "use": n}, -60)
                for f in sheets[1]:
                    for path in f["geometry"]["coordinates"] if make is box else [f["geometry"]["coordinates"]]:
                        path[:] = [[x, y + 0.5 * METRE] for x, y in path]
                if numbered:
                    self.assertLess(float(self.follow(sheets, "differ in ID and miss by", result)[-1]), 0.6)
                    continue
                tolerance = re.search(r"near misses .* --seam-tolerance (\S+)", self.summary(sheets))[1]
                self.assertLess(float(tolerance), 0.6)
                self.assertIn(result, self.summary(sheets, "--seam-tolerance", tolerance))

    def test_a_junction_in_a_shared_margin_is_no_sheet_edge(self):
        """The sheets share 0.9 < x < 1.1. Two roads end head to head at x = 1, and both sheets show that."""
        for names in "AB", "AA":
            sheets = [[line(west, 1, 0, {"name": names[0]}), line(east, 1, 0, {"name": names[1]})]
                      for west, east in ((0, 1.1), (0.9, 2))]
            summary = self.summary(sheets)
            self.assertIn("0 joins, 2 repeated features drawn once\n", summary)
            self.assertNotIn("differ in", summary)

    def test_a_repeated_line_is_counted_once(self):
        sheets = cut(line, lambda sheet, n: {"ID": n + 9 * sheet, "elev": n}, -40)
        for number, sheet in enumerate(sheets):
            sheet.append(line(1 - 30 * METRE, 1 - 10 * METRE, 0.9, {"ID": number, "elev": 9}))
        self.follow(sheets, "4 more joins, 1 repeated line could", "4 joins, 1 repeated feature")

    def test_look_alikes_that_lie_closer_than_their_gap(self):
        sheets = [[line(sheet * (1 + METRE), sheet + 1, (n / 10 + 3 * sheet) * METRE, {}) for n in range(60)]
                  for sheet in (0, 1)]
        self.assertIn("60 near misses", self.summary(sheets))
        self.assertIn("60 joins", self.summary(sheets, "--seam-tolerance", "10"))
        self.assertIn("30 near misses", self.summary(sheets, "--seam-tolerance", "1.02"))

    def test_overlaps_that_are_left_are_written(self):
        sheets = cut(line, lambda sheet, n: {"ID": sheet}, -40, count=1)
        self.assertIn("1 overlap between sheets is left", self.summary(sheets, "--near-misses", "left.geojson"))
        left = json.loads((self.folder / "left.geojson").read_text())["features"][0]["properties"]
        self.assertEqual((left["kind"], round(left["metres"])), ("line overlap", 40))

    @staticmethod
    def routes(properties):
        """The sheets share 0.9 < x < 1.1. Three routes run along one street, and a fourth starts on it at x = 1."""
        return [[line(1 if n == 3 else west, east, 0, properties(sheet, n)) for n in range(4)]
                for sheet, (west, east) in enumerate(((0, 1.1), (0.9, 2)))]

    def test_routes_that_share_a_street_are_no_copies(self):
        summary = self.summary(self.routes(lambda sheet, n: {"route": n, "agency": "X"}))
        self.assertIn("3 joins, 1 repeated feature drawn once", summary)
        self.assertNotRegex(summary, "differ in|between sheets")

    def test_a_route_votes_only_with_its_own_continuation(self):
        sheets = self.routes(lambda sheet, n: {"ID": n + 9 * sheet, "route": n})
        self.assertEqual(self.follow(sheets, "differ in ID;", "3 joins, 1 repeated feature"), ["--seam-on", "route"])

    def test_joins_that_would_be_undone_count_against_the_advice(self):
        def sheets(renamed):
            both = cut(line, lambda sheet, n: {"route": n + 9 * sheet}, count=renamed)
            return [[*pieces, *(line(x, x + 1, 0.9, {"route": n}) for n in (1, 2))] for x, pieces in enumerate(both)]

        self.assertNotIn("differ in", self.summary(sheets(2)))
        self.assertIn("seamed: 2 joins", self.summary(sheets(5)))
        self.follow(sheets(5), "3 more joins", "5 joins")

    def test_buildings_with_a_courtyard(self):
        def half(sheet, n, cut_at):
            far, yard = (80, 65) if sheet else (-50, -35)
            near = -cut_at if sheet else cut_at
            ring = [(far, 0), (near, 0), (near, 15), (yard, 15), (yard, 115), (near, 115), (near, 130), (far, 130), (far, 0)]
            # The walls are oblique to the sheet edge.
            return feature("Polygon", [[[1 + x * METRE, (y + x / 6 + 200 * n) * METRE] for x, y in ring]],
                           {"ID": n + 9 * sheet, "use": n})

        for margin in 0, 5:
            with self.subTest(margin):
                sheets = [[half(sheet, n, margin) for n in range(4)] for sheet in (0, 1)]
                self.assertEqual(self.follow(sheets, "differ in ID;", "4 polygon pieces dissolved"), ["--seam-on", "use"])

    def test_copies_that_rounding_turned_are_near_misses(self):
        """The sheets share 0 < x < 100, and each has its clipped corners 0.6 m off the other's outline."""
        rings = [[(-200, 0), (100, 0.6), (100, 80.6), (-200, 80)], [(0, 0.9), (300, 0), (300, 80), (0, 80.9)]]
        sheets = [[feature("Polygon", [[[1 + x * METRE, y * METRE] for x, y in ring + ring[:1]]], {})] for ring in rings]
        for sheet, x in zip(sheets, (0.99, 1.01)):
            sheet += [feature("Point", [x, y], {}) for y in (-1, 1)]
        tolerance = re.search(r"near miss.* --seam-tolerance (\S+)", self.summary(sheets))[1]
        self.assertLess(float(tolerance), 1)
        after = self.summary(sheets, "--seam-tolerance", tolerance)
        self.assertIn("1 polygon piece dissolved", after)
        self.assertNotRegex(after, "near miss|between sheets")

    def test_shifted_copies_make_no_hairpin(self):
        whole = line(0, 1, 0, {})
        copy = feature("LineString", [[1 - 100 * METRE, 0.5 * METRE], [1, 0]], {})
        self.assertRegex(self.summary([[whole], [copy]]), "0 joins\n  1 near miss")
        self.assertIn("0 joins, 1 repeated feature", self.summary([[whole], [copy]], "--seam-tolerance", "0.6"))
        # No shift is sought from an end that meets a third file's.
        third = feature("LineString", [copy["geometry"]["coordinates"][0], [1, 1]], {"other": 1})
        self.assertIn("0 joins", self.summary([[whole], [copy], [third]]))


class Noding(Case):
    def test_simplify_allows_for_the_same_rounding_as_build(self):
        corner = [1.001, 1.0000501]  # 1 cm from the edge
        rings = [[[1, 1], [1.002, 1.0001], [1.001, 0.999], [1, 1]], [[1, 1], corner, [1.002, 1.0001], [1.001, 1.001], [1, 1]]]
        sheets = [[feature("Polygon", [ring], {}) for ring in rings]]
        for summary in self.summary(sheets), self.run_on(sheets, "simplify").stderr:
            self.assertIn("1 vertex added where neighbours touch", summary)


class Direction(Case):
    def lines(self, sheets, *flags):
        features = json.loads(self.run_on(sheets, "simplify", *flags).stdout)["features"]
        return [[x for x, _ in f["geometry"]["coordinates"]] for f in features]

    @staticmethod
    def head_on(properties):
        return [[line(0.25, 1, 0.5, properties)], [line(1.5, 1, 0.5, properties)]]

    def test_only_across_a_sheet_edge(self):
        sheets, apart, joined = self.head_on({}), [[0.25, 1], [1.5, 1]], [[0.25, 1, 1.5]]
        one_file = [sheets[0] + sheets[1]]
        self.assertEqual(self.lines(sheets), joined)
        self.assertIn("1 join, 1 piece reversed", self.summary(sheets))
        self.assertEqual(self.lines(one_file), apart)
        self.assertEqual(self.lines(one_file, "--sheet-grid", "1"), joined)
        self.assertEqual(self.lines(one_file, "--seam-reverse", "anywhere"), joined)
        self.assertEqual(self.lines(sheets, "--seam-reverse", "never"), apart)

    def test_never_a_one_way_line(self):
        for mark in [{"oneway": "yes"}, {"oneway": -1}, {"ONEWAY": "FT"}, {"One_Way": True}, {"oneway": "T"},
                     {"junction": "roundabout"}, {"DIR_TRAVEL": "F"}, {"directionality": "in direction"},
                     {"ST_ONEWAY": "Y"}, {"TRAFFIC_DI": "FT"}, {"direction": "N"}, {"Dir": 1}, {"highway": "motorway"},
                     {"other_tags": '"lanes"=>"2","oneway"=>"yes"'}, {"tags": {"oneway": True, "lanes": 2}}]:
            with self.subTest(mark):
                self.assertEqual(len(self.lines(self.head_on(mark), "--seam-reverse", "anywhere")), 2)
                self.assertNotIn("differ in", self.summary(self.head_on(mark)))
        for mark in [{"oneway": "no"}, {"oneway": 0}, {"ONEWAY": "B"}, {"directionality": "Both Directions"}, {"junction": "yes"},
                     {"ONEWAY": "N"}, {"highway": "primary"}, {"director": "F"}, {"other_tags": '"oneway"=>"no","a"=>"b"'}]:
            with self.subTest(mark):
                self.assertEqual(len(self.lines(self.head_on(mark))), 1)

    def test_one_way_lines_that_run_on_are_joined(self):
        mark = {"oneway": "yes"}
        self.assertEqual(self.lines([[line(1, 2, 0, mark)], [line(0, 1, 0, mark)]]), [[0, 1, 2]])

    def test_the_mark_counts_whatever_is_matched_on(self):
        sheets = [[line(0, 1, 0, {"name": "A"})], [line(1, 2, 0, {"name": "A", "oneway": "yes"})]]
        self.assertEqual(len(self.lines(sheets, "--seam-on", "name")), 2)
        self.assertEqual(len(self.lines(sheets, "--seam-ignore", "oneway")), 2)

    def test_does_not_turn_when_one_sheet_gains_vertices(self):
        sheets = self.head_on({})
        sheets[1][0]["geometry"]["coordinates"][1:1] = [[1.4, 0.6], [1.3, 0.5], [1.2, 0.6]]
        self.assertEqual(self.lines(sheets)[0][0], 0.25)

    def test_a_layer_can_forbid_it(self):
        (self.folder / "build.yaml").write_text("layers:\n  map:\n    seam-reverse: never\n")
        self.assertIn("0 joins", self.summary(self.head_on({}), "--config", "build.yaml"))


if __name__ == "__main__":
    unittest.main()

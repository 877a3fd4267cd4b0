"""Random series of edits to a dense coverage, whose updates reuse seaming, merges and parts of tiles.

SEAMTILE_SEEDS=100 runs more series, and SEAMTILE_SEEDS=40-60 those."""
import json
import os
import random
import re
import unittest

from updating import Updating, contents, feature, kept_and_cut

SHEETS, CELLS = 7, 11  # along the map, and faces along a sheet
SIDE = SHEETS * CELLS
FLAGS = (["-z", "11", "-M", "20000"], ["-z", "12", "-M", "6000", "-b", "0"], ["-z", "10", "-O", "700", "-b", "40"],
         ["-z", "11", "-M", "12000", "-E", "value:sum", "--keep-highest", "value"], ["-z", "8", "-M", "0"],
         ["-M", "30000", "--seam-tolerance", "2"])
EDITS = ("recolour", "recolour", "move", "move", "bend", "split", "drop", "remove", "rename", "shuffle", "copy", "extras", "agree", "nudge")


class Cadastre:
    """Lots on a warped grid, small in the north-west. Each sheet holds whole lots."""

    def __init__(self, rng):
        self.rng, self.west = rng, rng.choice((9.9, 11.1, -0.1, 179.6))
        self.regular = rng.random() < 0.25  # so that many faces tie
        self.corners = {(i, j): self.place(i, j) for i in range(SIDE + 1) for j in range(SIDE + 1)}
        self.bends = {}  # further vertices of an edge
        self.lots = {(i, j): self.attributes(i, j) for i in range(SIDE) for j in range(SIDE)}
        self.split, self.extras = set(), {}
        self.names = {(x, y): f"m{x}{y}" for x in range(SHEETS) for y in range(SHEETS)}

    def place(self, i, j):
        u, v = (n + (0 if self.regular else self.rng.uniform(-0.25, 0.25)) for n in (i, j))
        x, y = (0.002 * n + (0 if self.regular else 0.00003 * n * n) for n in (u, v))
        return [round(self.west + x, 7), round(49 - y, 7)]

    def attributes(self, i, j):
        return {"lot": f"L{i}-{j}", "zone": self.rng.choice("aaabbc"), "value": self.rng.randint(1, 1000)}

    def edge(self, a, b):
        inner = self.bends.get((min(a, b), max(a, b)), [])
        return [self.corners[a], *(inner if a < b else inner[::-1])]

    def ring(self, *corners):
        return [p for a, b in zip(corners, corners[1:] + corners[:1]) for p in self.edge(a, b)] + [self.corners[corners[0]]]

    def faces(self, i, j):
        a, b, c, d = (i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1)
        if a not in self.split:
            return [feature("Polygon", [self.ring(a, b, c, d)], **self.lots[a])]
        return [feature("Polygon", [self.ring(a, b, c)], **self.lots[a]),
                feature("Polygon", [self.ring(a, c, d)], **self.lots[a] | {"lot": f"S{i}-{j}"})]

    def cells(self, sheet):
        return [(sheet[0] * CELLS + u, sheet[1] * CELLS + v) for v in range(CELLS) for u in range(CELLS)]

    def sheet(self, sheet):
        return [f for cell in self.cells(sheet) if cell in self.lots for f in self.faces(*cell)] + self.extras.get(sheet, [])

    def square(self, cell, size, du=0.0):
        x, y = ((p + q) / 2 for p, q in zip(self.corners[cell], self.corners[cell[0] + 1, cell[1] + 1]))
        return [[round(x + du + u * size, 7), round(y + v * size, 7)] for u, v in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]

    def make_extras(self, cell):
        """What else a layer of lots may hold."""
        name = f"X{self.rng.random()}"
        choices = [[feature("Polygon", [self.square(cell, self.rng.choice((1e-5, 3e-4)), du=-0.4)], lot=name)],
                   [feature("Polygon", [self.square(cell, 0.004)], lot=name, zone="a")],
                   [feature("Polygon", [self.square(cell, 2e-4)], lot=name) | {"tippecanoe": {"minzoom": 9}}],
                   [feature("MultiPolygon", [[self.square(cell, 1e-4)], [self.square(cell, 0.002, du=0.5)]], lot=name)],
                   [feature("Point", self.corners[cell], lot=name)]]
        twins = [f | {"properties": {"lot": name, "zone": "b"}} for f in self.faces(*cell)] if cell in self.lots else []
        return self.rng.choice([*choices, twins])

    def edit(self, action, sheet):
        rng = self.rng
        cells = rng.sample(self.cells(sheet), rng.choice((1, 3, 30)))
        for i, j in cells:
            if action == "recolour":
                self.lots[i, j] = self.attributes(i, j)
            elif action == "move":
                self.corners[i, j] = [round(n + rng.uniform(-2e-4, 2e-4), 7) for n in self.corners[i, j]]
            elif action == "bend":
                a, b, count = self.corners[i, j], self.corners[i + 1, j], rng.choice((1, 5, 90))
                self.bends[(i, j), (i + 1, j)] = [[round(p + (q - p) * k / (count + 1) + rng.uniform(-r, r), 7)
                                                   for p, q, r in zip(a, b, (0, 1e-4))] for k in range(1, count + 1)]
            elif action == "split":
                self.split ^= {(i, j)}
            elif action == "drop":
                self.lots.pop((i, j), None)
        if action == "extras":
            self.extras[sheet] = [f for cell in cells[:3] for f in self.make_extras(cell)]
        elif action == "rename":
            self.names[sheet] = f"{rng.choice('amz')}{sheet[0]}{sheet[1]}"
        elif action == "remove":
            self.names[sheet] = None

    def files(self, action=None, sheet=None):
        """Some edits last for one build only. Three of them give seaming work."""
        files = {name: self.sheet(key) for key, name in self.names.items() if name}
        own, east = files.get(self.names.get(sheet)), sheet and files.get(self.names.get((sheet[0] + 1, sheet[1])))
        if own and action == "shuffle":
            self.rng.shuffle(own)
        elif own and east and action == "copy":
            own.append(east[0])
        elif own and east and action == "agree":
            own[CELLS - 1] = own[CELLS - 1] | {"properties": east[0]["properties"]}
        elif own and action == "nudge":
            own[:] = json.loads(json.dumps(own), parse_float=lambda text: round(float(text) + 1e-5, 7))
        return files


class Coverages(Updating):
    def put(self, files):
        for path in self.folder.glob("lots/*"):
            path.unlink()
        for name, features in files.items():
            self.write(f"lots/{name}.geojsonl", features)

    def run_series(self, seed):
        """Gives how much of each kind was reused."""
        rng = random.Random(seed)
        cadastre, arguments, reused = Cadastre(rng), [*FLAGS[seed % len(FLAGS)], "lots"], [0, 0, 0]
        if seed % 4 == 3:
            self.write("roads.geojsonl", [feature("LineString", [cadastre.corners[k, k] for k in range(0, SIDE, 9)][::2])])
            arguments.append("roads.geojsonl")
        self.put(cadastre.files())
        self.update(*arguments)
        for _ in range(4):
            before = contents(self.folder / "out.mbtiles")[0]
            action, sheet = rng.choice(EDITS), (rng.randrange(SHEETS), rng.randrange(SHEETS))
            cadastre.edit(action, sheet)
            self.put(cadastre.files(action, sheet))
            summary = self.update("--changed-tiles", "changed", *arguments)
            why = f"seed {seed}: {action} {sheet}"
            self.assert_fresh(*arguments, why=why)
            after = contents(self.folder / "out.mbtiles")[0]
            self.assertEqual(sorted((self.folder / "changed").read_text().split()),
                             sorted(a for a in before.keys() | after.keys() if before.get(a) != after.get(a)), why)
            found = re.search(r"seaming of (\d+) features, (\d+) choices .* (\d+) polygons", summary)
            reused = [total + int(found[k + 1]) if found else total for k, total in enumerate(reused)]
        return reused

    def test_each_update_equals_a_fresh_build(self):
        totals = []
        for seed in range(*map(int, os.environ.get("SEAMTILE_SEEDS", str(len(FLAGS))).split("-"))):
            self.setUp()
            totals.append(self.run_series(seed))
        self.assertNotIn(0, [sum(kind) for kind in zip(*totals)])

    def test_a_model_file_is_updated_too(self):
        cadastre = Cadastre(random.Random(2))
        for limit in ("9000", "9000", "500000", "500000"):  # the last keeps the model's own selection
            cadastre.edit("move", (3, 3))
            self.put(cadastre.files())
            self.seamtile("prepare", "-f", "-z", "11", "-o", "lots.lod", "lots")
            summary = self.update("-M", limit, "lots.lod")
            self.assert_fresh("-M", limit, "lots.lod")
        self.assertGreater(kept_and_cut(summary)[0], 0)

    def test_a_near_miss_far_from_the_edit_is_still_reported(self):
        cadastre = Cadastre(random.Random(1))
        reports = []
        for edited in (False, True):
            if edited:
                cadastre.edit("recolour", (SHEETS - 1, SHEETS - 1))
            files = cadastre.files()
            files["m00"] = json.loads(json.dumps(files["m00"]))
            for point in files["m00"][CELLS - 1]["geometry"]["coordinates"][0][1:3]:
                point[0] -= 1e-5
            self.put(files)
            summary = self.update("-z", "9", "--near-misses", "misses.geojson", "lots")
            reports.append(json.loads((self.folder / "misses.geojson").read_text())["features"])
        self.assertRegex(summary, r"seaming of [1-9]")
        self.assertTrue(reports[0])
        self.assertEqual(*reports)

    def test_parts_that_join_on_the_grid_are_never_taken_for_settled(self):
        def square(x):
            return [[[round(x + u, 6), 49.003 + v] for u, v in ((0, 0), (0.002, 0), (0.002, 0.002), (0, 0.002), (0, 0))]]

        for last in ("old", "new", "newer"):
            houses = [feature("Polygon", square(10.003 + k / 100), lot=k if k < 3999 else last) for k in range(4000)]
            self.write("lots.geojsonl", [feature("MultiPolygon", [square(9.898), square(9.9)]), *houses])
            self.assertNotIn("tangled", self.update("-z", "5", "--sheet-grid", "0.01", "lots.geojsonl"))


unittest.main()

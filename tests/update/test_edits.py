"""Random series of edits to sheets, after each of which an update equals a fresh build.

SEAMTILE_SEEDS=100 runs more series."""
import math
import os
import random
import unittest

from updating import Updating, contents, feature, kept_and_cut

SIDE, CELLS = 3, 4  # sheets of one degree, and faces along each
LAYERS = ("shore", "land", "zones", "regions", "places", "houses", "roads", "plans")
FLAGS = (["-z", "9"], ["-z", "8", "-M", "900"], ["-z", "9", "-K", "30", "-E", "size:sum"],
         ["-z", "8", "-b", "0", "-O", "25"], ["-z", "8", "-b", "100", "-r", "2", "--label-points"])


class Sheets:
    """A map in which a shore, a coverage, its regions and clusters of points all cross the sheet edges."""

    def __init__(self, rng, west):
        self.rng, self.west = rng, west

    def at(self, x, y):
        return [round(self.west + x, 6), round(50 + y, 6)]

    def corner(self, i, j):
        rng = random.Random(i * 1000 + j)
        return self.at(*((n + (rng.uniform(-0.3, 0.3) if n % CELLS else 0)) / CELLS for n in (i, j)))

    def wander(self, a, b, steps=24):
        rough = self.rng.choice((0.001, 0.02))
        inner = [[p + (q - p) * k / steps + self.rng.uniform(-rough, rough) for p, q in zip(a, b)] for k in range(1, steps)]
        return [self.at(*p) for p in (a, *inner, b)]

    def shore(self, x, y):
        path = [(0.5, 1), (1, 0.5), (2, 0.5), (2.5, 1), (2.5, 2), (2, 2.5), (1, 2.5), (0.5, 2), (0.5, 1)]
        return [feature("LineString", self.wander(a, b)) for a, b in zip(path, path[1:])
                if (math.floor((a[0] + b[0]) / 2), math.floor((a[1] + b[1]) / 2)) == (x, y)]

    def land(self, x, y):
        """One polygon, many tiles wide, with a lake of any size in some sheets."""
        rings = [[self.at(x + u, y + v) for u, v in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]]
        if self.rng.random() < 0.6:
            r = self.rng.choice((0.001, 0.1, 0.48))
            rings.append([self.at(x + 0.5 + u, y + 0.5 + v) for u, v in ((-r, -r), (-r, r), (r, r), (r, -r), (-r, -r))])
        return [feature("Polygon", rings, kind="land")]

    def zones(self, x, y):
        return [feature("Polygon", [[self.corner(i + u, j + v) for u, v in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]],
                        zone=self.rng.choice("ab"), lot=i * 100 + j)
                for i in range(x * CELLS, (x + 1) * CELLS) for j in range(y * CELLS, (y + 1) * CELLS)]

    def regions(self, x, y):
        steps = [(k, 0) for k in range(CELLS)] + [(CELLS, k) for k in range(CELLS)]
        steps += [(CELLS - u, CELLS - v) for u, v in steps] + [(0, 0)]
        return [feature("Polygon", [[self.corner(x * CELLS + u, y * CELLS + v) for u, v in steps]], region=self.rng.choice("pq"))]

    def places(self, x, y):
        def near_edge():
            return self.at(x + self.rng.betavariate(0.2, 0.2), y + self.rng.betavariate(0.2, 0.2))

        return [feature("Point", near_edge(), size=self.rng.randint(1, 9)) for _ in range(25)] + \
            [feature("MultiPoint", [near_edge(), near_edge()], size=1)]

    def houses(self, x, y):
        found = []
        for k in range(12):
            u, v, r = x + 0.9 + k * 0.008, y + self.rng.uniform(0.5, 0.52), self.rng.uniform(0.0002, 0.005)
            found.append(feature("Polygon", [[self.at(u + a, v + b) for a, b in ((0, 0), (r, 0), (r, r), (0, r), (0, 0))]], floors=k % 3))
        return found

    def plans(self, x, y):
        """Polygons that overlap, each with whole tiles inside it, so that their order shows there."""
        return [feature("Polygon", [[self.at(x + u * r, y + v * r) for u, v in ((-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1))]], plan=k)
                for k, r in enumerate((0.9, self.rng.uniform(0.5, 0.8))) if x == y]

    def roads(self, x, y):
        found = [feature("LineString", self.wander((x, y + v), (x + 1, y + v), 4), ref=v) for v in (0.25, 0.75)]
        found[0]["tippecanoe"] = {"minzoom": self.rng.randint(0, 6)}
        return found + [feature("LineString", [self.at(x + 0.5, y + 0.5), self.at(x + 0.5 + self.rng.uniform(1e-5, 1e-3), y + 0.5)])]


class Edits(Updating):
    def make(self, sheets, layer, name):
        x, y = (int(digit) for digit in name[-2:])
        self.write(f"{layer}/{name}.geojsonl", getattr(sheets, layer)(x, y))

    def edit(self, rng, sheets):
        layer = rng.choice(LAYERS)
        files = sorted((self.folder / layer).iterdir())
        file, action = rng.choice(files), rng.choice(("change", "change", "add", "remove", "rename", "shuffle", "drop"))
        lines = file.read_text().splitlines(keepends=True)
        if action == "change":
            self.make(sheets, layer, file.stem)
        elif action == "add":
            self.make(sheets, layer, f"{rng.choice('amz')}{rng.randrange(SIDE)}{rng.randrange(SIDE)}")
        elif action == "remove" and len(files) > 3:
            file.unlink()
        elif action == "rename":
            file.rename(file.with_name(rng.choice("amz") + file.name[1:]))
        elif len(lines) > 1:
            file.write_text("".join(rng.sample(lines, len(lines)) if action == "shuffle" else lines[1:]))
        return f"{action} {layer}/{file.name}"

    def run_series(self, seed):
        rng = random.Random(seed)
        sheets, arguments = Sheets(rng, 177 if seed % 3 == 2 else 10), [*FLAGS[seed % len(FLAGS)], *LAYERS]
        for layer in LAYERS:
            for x, y in ((x, y) for x in range(SIDE) for y in range(SIDE)):
                if getattr(sheets, layer)(x, y):
                    self.make(sheets, layer, f"m{x}{y}")
        self.update(*arguments)
        kept = 0
        for _ in range(6):
            before = contents(self.folder / "out.mbtiles")[0]
            why = f"seed {seed}: " + ", ".join(self.edit(rng, sheets) for _ in range(rng.randint(1, 2)))
            summary = self.update("--changed-tiles", "changed", *arguments)
            self.assertNotIn("no tile is reused", summary, why)
            kept += (kept_and_cut(summary) or (0,))[0]
            self.assert_fresh(*arguments, why=why)
            after = contents(self.folder / "out.mbtiles")[0]
            self.assertEqual(sorted((self.folder / "changed").read_text().split()),
                             sorted(a for a in before.keys() | after.keys() if before.get(a) != after.get(a)), why)
        self.assertGreater(kept, 0)

    def test_each_update_equals_a_fresh_build(self):
        for seed in range(int(os.environ.get("SEAMTILE_SEEDS", len(FLAGS)))):
            self.setUp()
            self.run_series(seed)

    def test_one_vertex_of_a_long_ring_moves(self):
        for seed, kind in enumerate(("LineString", "Polygon")):
            self.setUp()
            rng, count = random.Random(seed), 9000
            radii = [2 + rng.uniform(0, 0.0005) + 0.3 * abs(k % 1500 / 750 - 1) for k in range(count)]
            for step in range(8):
                ring = [[10 + r * math.cos(k * math.tau / count), 50 + r * math.sin(k * math.tau / count)]
                        for k, r in enumerate(radii)]
                self.write("shore.geojsonl", [feature(kind, [ring + ring[:1]] if kind == "Polygon" else ring)])
                summary = self.update("-z", "10", "shore.geojsonl")
                if step:
                    self.assertNotIn("no tile is reused", summary)
                    self.assert_fresh("-z", "10", "shore.geojsonl", why=f"{kind}, edit {step}")
                radii[rng.randrange(count // 750) * 750 if step % 2 else rng.randrange(count)] += rng.uniform(-0.2, 0.2)


unittest.main()

// The published test values, ring invariance, and agreement with mapshaper.
import assert from "node:assert/strict";
import { test } from "node:test";
import mapshaper from "mapshaper";
import { EQUIDISTANT, METHODS, TERAGON, close, feature, figureOf, koch, line, points, random, shapes, tags } from "./support.js";

test("the teragon has its signed areas", () => {
  const rows = tags("--planar --keep-ends", [line(TERAGON)]);
  const round = [0.5, -0.5, -2, 0, 2, 0.5, -0.5, 8];
  assert.deepEqual(rows.map((row) => [row.x, row.y]), TERAGON);
  assert.deepEqual(rows.slice(1, 32).map((row) => row.tag * row.side), [round, round, round, round].flat().slice(0, 31));
  assert.deepEqual([rows[0].tag, rows[32].tag], [Infinity, Infinity]);
  assert.deepEqual([4, 12, 20, 28, 1, 2, 8, 16, 24].map((i) => rows[i].rank), [1, 2, 3, 4, 5, 6, 29, 30, 31]);
});

test("the teragon filters to symmetric figures, and then to a square", () => {
  for (const [threshold, count] of [[0.5, 29], [2, 13], [8, 5]]) {
    const [path] = shapes(`--planar --keep-ends --threshold ${threshold}`, [line(TERAGON)]);
    assert.equal(path.length, count);
    assert.deepEqual(figureOf(path.map(([x, y]) => [y, 4 - x])), figureOf(path));
  }
  assert.deepEqual(shapes("--planar --keep-ends --threshold 8", [line(TERAGON)]), [points("0 0,0 4,4 4,4 0,0 0")]);
  assert.deepEqual(shapes("--planar --keep-ends --threshold 8.01", [line(TERAGON)]), []);
});

test("the Koch curve has eight steps", () => {
  const rows = tags("--planar", [line(koch())]).slice(1, -1);
  const steps = [...new Set(rows.map((row) => row.tag))].sort((a, b) => a - b);
  assert.deepEqual(steps.map((tag) => rows.filter((row) => row.tag === tag).length), [128, 64, 32, 16, 8, 4, 2, 1]);
  assert.deepEqual([steps[0].toFixed(5), steps[7].toFixed(5)], ["0.43301", "946.99878"]);
  steps.slice(1).forEach((tag, i) => assert.ok(Math.abs(tag / steps[i] - 3) < 1e-9));
});

test("of two equidistant points the first is chosen, and caps the second", () => {
  const [, first, second] = tags("--planar --method douglas-peucker", [line(EQUIDISTANT)]);
  assert.ok(Math.abs(first.tag ** 2 - 28143.490838958) < 1e-9);
  assert.equal(second.tag, first.tag);
  assert.deepEqual([first.rank, second.rank], [2, 1]);
});

// Copies side by side, each from another start or in the other direction, and the way to bring them back.
function digitisings(ring, type) {
  const copies = [ring, [...ring].reverse()].flatMap((way) => way.map((_, i) => close([...way.slice(i), ...way.slice(0, i)])));
  const moved = copies.map((path, i) => path.map(([x, y]) => [x + 100 * i, y]));
  return moved.map((path) => feature(type, type === "Polygon" ? [path] : path));
}

test("a ring gives the same figure from every start and in both directions", () => {
  const touching = points("0 0,2 -1,4 0,6 -1,8 0,8 2,6 3,4 2,2 3,0 2,0 0,-2 1,-4 0,-6 1,-8 0,-8 -2,-6 -3,-4 -2,-2 -3,0 -2");
  for (const method of METHODS) {
    for (const [ring, type] of [[TERAGON.slice(1), "LineString"], [TERAGON.slice(1), "Polygon"], [touching, "LineString"]]) {
      const input = digitisings(ring, type);
      for (const keep of [70, 40]) {
        const paths = shapes(`--planar --method ${method} --keep ${keep}`, input).map((c) => (type === "Polygon" ? c[0] : c));
        assert.equal(paths.length, input.length);
        const figures = paths.map((path, i) => figureOf(path.map(([x, y]) => [x - 100 * i, y])));
        for (const figure of figures) assert.deepEqual(figure, figures[0]);
      }
    }
  }
});

test("a ring's tags do not depend on its start or direction", () => {
  for (const method of METHODS) {
    const rows = tags(`--planar --method ${method}`, digitisings(TERAGON.slice(1), "Polygon"));
    assert.equal(rows.length, 64 * 32);
    assert.equal(new Set(rows.map((row) => [row.x - 100 * row.feature, row.y, row.tag, row.rank].join())).size, 32);
  }
});

async function mapshaped(features, threshold) {
  // Its interval is a length: 0.65 of the square root of the area.
  const command = `-i in.json -simplify visvalingam planar no-repair interval=${0.65 * Math.sqrt(threshold)} -o out.json format=geojson`;
  const files = await mapshaper.applyCommands(command, { "in.json": { type: "FeatureCollection", features } });
  return JSON.parse(files["out.json"]).features.map((one) => one.geometry.coordinates);
}

function walks(seed, back) {
  const next = random(seed);
  return Array.from({ length: 12 }, (_, number) => {
    let [x, y] = [1000, 1000 * number];
    const path = Array.from({ length: 20 + 25 * number }, () => [(x += next() * 4 - back), (y += next() * 6 - 3)]);
    return feature("LineString", path, { number });
  });
}

test("area keeps the vertices that mapshaper's visvalingam keeps", async () => {
  const [monotone, tangled] = [walks(7, -0.01), walks(8, 1.8)];
  const rows = tags("--planar", tangled);
  for (const threshold of [0.3, 2, 11, 70, 900]) {
    assert.deepEqual(shapes(`--planar --threshold ${threshold}`, monotone), await mapshaped(monotone, threshold));
    const kept = rows.filter((row) => row.tag >= threshold).map((row) => [row.x, row.y]);
    assert.deepEqual(kept, (await mapshaped(tangled, threshold)).flat());
  }
});

// What simplify keeps, what it writes, and what it refuses.
import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { METHODS, SAMPLE, attempt, close, countVertices, feature, figureOf, line, points, random, run, scratch, shapes, simplify, tags } from "./support.js";

const polygon = (...rings) => feature("Polygon", rings.map((ring) => close(points(ring))));

function report(flags, features) {
  const names = ["method", "threshold", "vertices", "kept", "greatest", "mean", "area", "length", "dropped", "crossings", "unguarded"];
  const rows = run(`simplify --report ${flags}`, features).split("\n").slice(3).filter(Boolean);
  return rows.map((row) => Object.fromEntries(row.split(/ +/).map((text, i) => [names[i], i ? Number(text) : text])));
}

test("with nothing to drop, features come back as they were", () => {
  const next = random(1);
  const wander = (x) => Array.from({ length: 200 }, (_, i) => [x + i / 99 + next() / 1e3, (next() - 0.5) * 10 ** -(i % 12)]);
  const input = [
    { ...feature("LineString", wander(0), { text: 'a "b" \\ </script> é\n', whole: 7, below: -2, real: 0.1, yes: true }), id: 9 },
    feature("MultiPoint", points("5 5,-170 89.5")),
    feature("MultiLineString", [wander(10), wander(20)]),
    { ...feature("Point", [1 / 3, 1e-30]), tippecanoe: { minzoom: 3, maxzoom: 9 } },
    feature("MultiPolygon", [
      [points("30 0,39 0,39 9,30 9,30 0"), points("31 1,31 2,32 2,31 1")],
      [points("40 0,41 0,41 1,40 0")],
    ]),
  ];
  assert.deepEqual(simplify("--keep-ends --keep 100", input), input);
  assert.deepEqual(simplify("--keep-ends --planar", input), input);
});

test("a threshold is in square metres on the ground", () => {
  const bump = (latitude) => line([[0, latitude], [0.001, latitude + 0.001], [0.002, latitude]]);
  const input = [bump(0), bump(60)]; // 12,309 and 6,217 m²
  const counts = (threshold) => shapes(`--threshold ${threshold}`, input).map((path) => path.length);
  assert.deepEqual([6200, 6230, 12300, 12320].map(counts), [[3, 3], [3, 2], [3, 2], [2, 2]]);
});

test("--keep-ends pins a ring's first vertex and keeps its direction", () => {
  const clockwise = polygon("0 5,0 10,10 10,10 0,0 0");
  for (const input of [clockwise, polygon("0 5,0 0,10 0,10 10,0 10")])
    assert.deepEqual(simplify("--planar --keep-ends --threshold 1", [input]), [input]);
  const [[ring]] = shapes("--planar --threshold 1", [clockwise]);
  assert.deepEqual(figureOf(ring), figureOf(close(points("0 0,10 0,10 10,0 10"))));
  assert.equal(ring.slice(1).reduce((sum, [x, y], i) => sum + ring[i][0] * y - ring[i][1] * x, 0), 200);
});

test("seaming lets sheet anchors go", () => {
  const pieces = [line(points("0 0,5 5,10 5.1")), line(points("10 5.1,15 5,20 0"))];
  assert.deepEqual(shapes("--planar --threshold 2", pieces), [points("0 0,5 5,15 5,20 0")]);
  assert.equal(shapes("--planar --threshold 2 --no-seam", pieces).length, 2);
  assert.deepEqual(tags("--planar", pieces).map((row) => row.tag === Infinity), [true, false, false, false, true]);
  const halves = [polygon("0.5 50,1 50,1 50.5,0.5 50.5"), polygon("1 50,1.5 50,1.5 50.5,1 50.5")];
  assert.equal(countVertices(simplify("--threshold 1 --sheet-grid 1", halves)), 5);
  assert.equal(countVertices(simplify("--threshold 1 --sheet-grid 0.7", halves)), 10);
  const apart = [line(points("0 50,1 50")), line(points("1.0001 50,2 50"))]; // by 7.2 m
  assert.deepEqual([7, 7.5].map((metres) => shapes(`--seam-tolerance ${metres}`, apart).length), [2, 1]);
});

test("sheets that differ by rounding are joined, as in a build", () => {
  writeFileSync(join(scratch, "32.json"), JSON.stringify(line(points("11.9 50.05,12.000000004 50.05"))));
  writeFileSync(join(scratch, "33.json"), JSON.stringify(line(points("11.999999995 50.050000003,12.1 50.06"))));
  for (const command of ["simplify", "build -z8 -o zones.mbtiles"])
    assert.match(attempt(`${command} -l road 32.json 33.json`).stderr, /seamed: 1 join/);
});

test("an island stays on its side of the coast, though --tags does not say so", () => {
  const [coast, island] = [line(points("0 0,50 3,100 0")), line(points("49 1,51 1"))];
  for (const method of METHODS) {
    assert.equal(shapes(`--planar --method ${method} --threshold 1000`, [coast])[0].length, 2);
    assert.equal(shapes(`--planar --method ${method} --threshold 1000`, [coast, island])[0].length, 3);
  }
  assert.equal(tags("--planar", [coast, island])[1].tag, 150);
});

test("rings go whole, unless they join other paths", () => {
  const lake = polygon("0 0,90 0,90 90,0 90", "10 10,10 12,12 12,12 10");
  assert.deepEqual([4, 5, 1e6].map((t) => shapes(`--planar --threshold ${t}`, [lake])[0]?.length), [2, 1, undefined]);
  const pair = [polygon("0 0,1 -1,2 -1,3 0"), polygon("0 0,3 0,2 1,1 1")];
  assert.deepEqual(shapes("--planar --threshold 1e6", pair).map(([ring]) => ring.length), [4, 4]);
  const eight = points("0 0,50 -9,50 9,0 0,-1 1,-1 -1,0 0");
  for (const path of [eight, [...eight].reverse()])
    assert.deepEqual(figureOf(shapes("--planar --threshold 9", [line(path)])[0]), figureOf(eight.slice(0, 4)));
  const layBy = line(points("0 0,10 0,11 1,10 2,9 1,10 0,20 0"));
  for (const method of METHODS)
    assert.deepEqual(shapes(`--planar --method ${method} --threshold 50`, [layBy]), [points("0 0,10 0,20 0")]);
});

test("scribbles give whole rings, and the count that is printed", () => {
  const next = random(5);
  const scribble = (x) => Array.from({ length: 3 + next() * 12 }, () => [x + Math.floor(next() * 6), Math.floor(next() * 6)]);
  const kinds = [line, (path) => line(close(path)), (path) => feature("Polygon", [close(path)])];
  const input = Array.from({ length: 300 }, (_, i) => kinds[i % 3](scribble(10 * (i >> 1))));
  for (const [i, method] of [...METHODS, ...METHODS].entries()) {
    const { stdout, stderr } = attempt(`simplify --planar --method ${method} --threshold ${1 + i}${i > 3 ? " --keep-ends" : ""}`, input);
    const { features } = JSON.parse(stdout);
    assert.match(stderr, new RegExp(`kept ${countVertices(features)} of`));
    for (const { type, coordinates } of features.map((one) => one.geometry)) {
      for (const path of { LineString: [coordinates], MultiPolygon: coordinates.flat() }[type] ?? coordinates) {
        assert.ok(new Set(path.map(String)).size >= (type.endsWith("Polygon") ? 3 : 2), String(path));
        if (type.endsWith("Polygon")) assert.deepEqual(path.at(-1), path[0]);
      }
    }
  }
});

test("the favoured side gains ground", () => {
  const coast = [line(points("0 0,10 0,14 3,18 0,40 0,44 -3,48 0,58 0"))];
  const heights = (side) => shapes(`--planar --threshold 12 --favour ${side}`, coast)[0].map(([, y]) => y);
  assert.ok(!heights("left").includes(3) && heights("left").includes(-3));
  assert.ok(heights("right").includes(3) && !heights("right").includes(-3));
});

test("--keep gives its share, and a threshold that gives the same", () => {
  const { stdout, stderr } = attempt(["simplify", "--keep", "20", `${SAMPLE}/coast`]);
  const [, kept, all, threshold] = /kept (\d+) of (\d+) .* threshold (\S+)/.exec(stderr);
  assert.equal(countVertices(JSON.parse(stdout).features), Number(kept));
  assert.ok(Math.abs(kept / all - 0.2) < 0.001);
  assert.equal(run(["simplify", "--threads", "1", "--threshold", threshold, `${SAMPLE}/coast`]), stdout);
  for (const method of METHODS) {
    const output = run(["simplify", "--method", method, "--threshold", threshold, `${SAMPLE}/coast`]);
    assert.ok(Math.abs(countVertices(JSON.parse(output).features) / kept - 1) < 0.25, method);
  }
});

test("the report measures what was lost", () => {
  const input = [line(points("0 0,10 2,20 -2,30 0")), polygon("0 50,2 50,2 52,0 52"), line(points("0 20,9 29")), line(points("0 29,9 20"))];
  const [source, ...rows] = report("--planar --threshold 1000", input);
  assert.deepEqual([source.vertices, source.crossings, rows.map((row) => row.method)], [13, 1, METHODS]);
  for (const { vertices, kept, greatest, mean, area, length, dropped, crossings } of rows)
    assert.deepEqual([vertices, kept, greatest, mean, area, length, dropped, crossings], [6, 46.2, 2, 0.5, 34, -14.2, 1, 1]);
});

test("no method makes a real coast cross itself", () => {
  const [source, ...rows] = report("-q", simplify("-q", JSON.parse(run(["simplify", `${SAMPLE}/coast`])).features));
  assert.equal(rows.length, 16);
  assert.deepEqual(new Set([source, ...rows].map((row) => row.crossings)), new Set([0]));
  assert.ok(rows.some((row) => row.unguarded > 0));
  rows.forEach((row, i) => assert.ok(Math.abs(row.kept - [50, 25, 10, 5][i >> 2]) < 0.2));
});

test("layers keep their names, and .geojsonl has a feature on each line", () => {
  run(["simplify", "--keep", "10", "-o", "both.geojsonl", `${SAMPLE}/land`, `${SAMPLE}/rivers`]);
  const features = readFileSync(join(scratch, "both.geojsonl"), "utf8").trimEnd().split("\n").map((text) => JSON.parse(text));
  assert.deepEqual([...new Set(features.map((one) => one.tippecanoe.layer))], ["land", "rivers"]);
});

test("mistakes are refused, and no file is harmed", () => {
  const input = [line(points("0 0,1 1"))];
  const text = JSON.stringify(input[0]);
  writeFileSync(join(scratch, "old.geojson"), text);
  for (const [words, status, message, features] of [
    ["--keep 5 --threshold 5", 2, /exclude each other/, input],
    ["--tags --report", 2, /exclude each other/, input],
    ["--keep 101", 2, /--keep/, input],
    ["--threshold -1", 2, /--threshold/, input],
    ["--threshold 0x10", 2, /--threshold takes a number/, input],
    ["--method best", 2, /method/, input],
    ["--planar -s EPSG:27700", 2, /--planar/, input],
    ["--keep 5", 2, /no input/],
    ["--seam-on nmae", 1, /nmae/, input],
    ["-o old.geojson", 1, /old.geojson/, input],
    ["-f -o old.geojson old.geojson", 2, /old.geojson/],
    ["-o new.geojson", 1, /not a longitude.*--planar/, [line(points("238040 205470,237810 205320"))]],
    ["-o new.geojson --planar", 1, /1e15/, [line(points("0 0,1e200 1"))]],
  ]) {
    const result = attempt(`simplify ${words}`, features);
    assert.equal(result.status, status, words);
    assert.match(result.stderr, message);
  }
  assert.equal(readFileSync(join(scratch, "old.geojson"), "utf8"), text);
  assert.ok(!existsSync(join(scratch, "new.geojson")));
});

// Filters pass the features that MapLibre's own code passes.
import assert from "node:assert/strict";
import { test } from "node:test";
import { featureFilter } from "@maplibre/maplibre-gl-style-spec";
import { box, build, features, line, point, refused, values, write } from "./support.js";

const VALUES = [undefined, "", "road", "Road", "Étang", "12", " 1.5 ", 0, 3, -3, 2.5, 12, true, false];
const INPUT = VALUES.flatMap((a, i) =>
  [undefined, "a road", 3].map((b, k) => ({ ...[point, line, (x, p) => box(x, 2, p)][(i + k) % 3](10 * i + 3 * k, { a, b, n: 3 * i + k }), ...(i % 2 && { id: i }) })));
const [A, B] = [["get", "a"], ["get", "b"]];

const FILTERS = [
  ...["==", "!=", "<", "<=", ">", ">="].flatMap((op) => [[op, "a", 3], [op, "a", "road"], [op, A, 2.5], ["!", [op, A, "Road"]], [op, A, B]]),
  ["has", "a"], ["!has", "b"], ["has", "$id"], ["==", "$id", 3], [">", "$id", 5], ["==", ["id"], 7],
  ["==", "$type", "Point"], ["in", "$type", "LineString", "Polygon"], ["!=", ["geometry-type"], "Polygon"],
  ["match", ["geometry-type"], ["Polygon", "MultiPolygon"], true, false], ["in", "Line", ["geometry-type"]], ["in", ["geometry-type"], "Point or not"],
  ["in", "a", "road", 3, true], ["!in", "a", "road", 12], ["in", "a"], ["==", A, null], ["==", "a", false],
  ["in", A, ["literal", ["12", "road"]]], ["in", "oa", A], ["in", A, B], ["all"], ["any"],
  ["none", ["==", "a", 3], ["has", "b"]], ["any", [">", "a", 2], ["==", "b", 3]], ["any", [">", A, 2], ["==", B, 3]],
  ["all", ["has", "a"], ["!", ["==", A, B]]], ["match", A, ["road", "12"], true, "", ["has", "b"], false], ["match", A, 3, false, true],
  ["case", ["has", "b"], ["==", A, 3], ["!", ["has", "a"]]], ["step", A, false, 0, true, 12, false], ["==", ["coalesce", A, B, 0], 3],
  ["==", ["typeof", A], "string"], ["to-boolean", A], ["boolean", A, true], [">", ["to-number", A, -1], 1], ["<", ["to-number", A], 1],
  [">", ["number", A, B, 0], 2], ["==", ["string", A, "road"], "road"], ["==", ["to-string", A], "12"], ["==", ["concat", A, "/", B], "2.5/3"],
  ["==", ["length", ["to-string", A]], 5], ["==", ["slice", ["to-string", A], 1, -1], "tan"], ["==", ["slice", ["to-string", A], -3], "oad"],
  ["==", ["index-of", "a", ["to-string", A]], 2], ["==", ["downcase", A], "étang"], ["==", ["upcase", A], "ROAD"],
  ["==", ["+", A, B, 1], 7], ["<", ["-", A], 0], [">", ["-", ["*", A, 2], 1], 4], [">", ["/", 6, A], 2], ["==", ["%", A, 2], -1], ["==", ["^", A, 2], 9],
  ["==", ["min", A, 3], 3], ["==", ["max", A, 0], 0], ["==", ["abs", A], 3], ["==", ["floor", A], 2], ["==", ["ceil", A], 3], ["==", ["round", A], 3], [">", ["sqrt", A], 1.7],
];

test("each filter agrees with MapLibre", () => {
  write("in.json", INPUT);
  write("c.yaml", `no-seam: true\nlayers:\n${FILTERS.map((filter, i) => `  f${i}: {filter: ${JSON.stringify(filter)}}\n`).join("")}`);
  build("-z0 --config c.yaml in.json");
  const found = features(0);
  console.warn = () => {};
  FILTERS.forEach((filter, i) => {
    const passes = featureFilter(filter, "filter").filter;
    const expected = JSON.parse(JSON.stringify(INPUT)).filter(({ id, properties, geometry }) =>
      passes({ zoom: 0 }, { id, properties, type: ["", "Point", "LineString", "Polygon"].indexOf(geometry.type) }));
    const numbers = (list) => list.map((one) => one.properties.n).sort((a, b) => a - b);
    assert.deepEqual(numbers(found.filter((one) => one.layer === `f${i}`)), numbers(expected), JSON.stringify(filter));
  });
});

test("-j takes tippecanoe's layers, $zoom and attribute-filter", () => {
  write("a.json", [point(1, { n: 1, name: "x" }), point(9, { n: 2, name: "y" })]);
  write("b.json", [point(20, { n: 3, name: "z" })]);
  const byZoom = (key) => [0, 1, 2, 3].map((z) => values(z, key).join(""));
  build(`-z3 -j '{"a": ["any", [">=", "$zoom", 2], ["==", "n", 1]], "*": ["!=", "$zoom", 1]}' a.json b.json`);
  assert.deepEqual(byZoom("n"), ["13", "", "123", "123"]);
  write("f.json", '\ufeff{"*": ["all", ["<", "n", 3], ["attribute-filter", "name", [">=", "$zoom", 2]]]}');
  build("-z3 -J f.json a.json");
  assert.deepEqual([byZoom("name"), byZoom("n")], [["", "", "xy", "xy"], ["12", "12", "12", "12"]]);
  build(`-z3 -ai -j '["attribute-filter", "name", ["==", ["zoom"], ["get", "n"]]]' a.json`);
  assert.deepEqual(byZoom("name"), ["", "x", "y", ""]);
  assert.equal(new Set([0, 1, 2, 3].flatMap((z) => features(z).map((one) => one.id))).size, 2);
  build(`-z0 -y name -j '[">", "n", 1]' a.json`);
  assert.deepEqual(features(0).map((one) => one.properties), [{ name: "y" }]);
});

test("likely mistakes are warned of", () => {
  write("a.json", [point(1, { lanes: "2" }), point(9, { lanes: 4 })]);
  assert.match(build(`-z0 -j '[">", "lanes", 1]' a.json`), /compares "lanes" with a value of another type[^]*left out 1 of 2 features/);
  assert.match(build(`-z0 -j '["!has", "lames"]' a.json`), /no feature has the attribute "lames"/);
  assert.match(build(`-z0 -j '{"aa": false}' a.json`), /filter for the layer "aa".*nearest is "a"/);
  refused(`seamtile build -fo out.mbtiles -j '["has", "x"]' a.json`, 1, /nothing to draw[^]*rules take no feature/);
});

test("a filter that cannot work is refused, and the fault is quoted", () => {
  for (const [filter, message] of [
    ['["=", "a", 1]', /\["=","a",1\]: there is no operator "=".*nearest is "=="/],
    ['["any", ["==", "a"]]', /\["==","a"\]: "==" cannot take 1 operand/],
    ['["any", "a"]', /a condition belongs here, not text/],
    ['["+", 1, 2]', /a condition belongs here, not a number/],
    ['["in", ["get", "a"], [1, 2]]', /an operator must come first/],
    ['["step", ["zoom"], true, 5, false, 4, true]', /stops must be rising/],
    ['["any", ["attribute-filter", "a", true]]', /belongs at the top/],
    ['["!=", "$type", "polygon"]', /"polygon"\]: the geometry type is "Point", "LineString" or "Polygon"/],
    ['["!in", "$type", "Point", "Line"]', /the geometry type is/],
    ['["match", ["geometry-type"], "Point", true, ["Area"], true, false]', /the geometry type is/],
    ["[==, a, 1]", /not valid JSON at line 1/],
    [`${'["!",'.repeat(99)}true${"]".repeat(99)}`, /nested more than 64/],
  ])
    refused(`seamtile build -fo out.mbtiles -j '${filter}' none.json`, 2, message);
});

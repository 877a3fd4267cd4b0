// Rules for layers, joins, and the stages that follow seaming.
import assert from "node:assert/strict";
import { test } from "node:test";
import { box, build, contains, feature, features, line, metadata, point, refused, ring, run, values, write } from "./support.js";

const MIXED = [point(1, { name: "Aa", pop: 9000 }), point(5, { name: "Bb", pop: 40 }), point(9, { name: "Cc" }),
  line(12, { road: "main", lanes: "4" }), line(16, { road: "lane", lanes: "one" }), box(20, 9, { use: "wood" })];
const listed = (z) => features(z).map((one) => `${one.layer} ${JSON.stringify(one.properties)}`);

test("one pipe feeds several layers, by geometry and filter", () => {
  write("in.json", MIXED);
  write("c.yaml", `maximum-zoom: 3
include: []
layers:
  land: {geometry: polygon, set-attribute: {kind: land, code: "007", level: 2}}
  roads: {filter: [has, road], include: lanes, attribute-type: {lanes: int}, rename: {lanes: n}, attribute-minimum-zoom: {lanes: 2}}
  wide: {geometry: [line, polygon], filter: '["==", "lanes", "4"]', minimum-zoom: 3}
  rails: {filter: [has, rail]}
  towns:
    filter: [has, pop]
    include: name
    minimum-zoom-by: [{filter: [">=", pop, 1000], zoom: 1}, {filter: ["<", pop, 5], zoom: 2}, {zoom: 3}]`);
  const said = run("cat in.json | seamtile build -fo out.mbtiles --config c.yaml -");
  assert.deepEqual(metadata().vector_layers.map((layer) => layer.id), ["land", "roads", "wide", "towns"]);
  const land = 'land {"code":"007","kind":"land","level":2}';
  assert.deepEqual(listed(1), [land, "roads {}", "roads {}", 'towns {"name":"Aa"}']);
  assert.deepEqual(listed(3), [land, 'roads {"n":4}', 'roads {"n":0}', "wide {}", 'towns {"name":"Aa"}', 'towns {"name":"Bb"}']);
  for (const message of [/"lanes" is not a number in 1 feature/, /layer rails is left out/, /c.yaml:11:\d+: minimum-zoom-by: no feature matched/, /stdin: the rules left out 1 of 6/])
    assert.match(said, message);
  run("seamtile prepare -fo m.lod --config c.yaml in.json; seamtile build -fo m.mbtiles m.lod; cmp m.mbtiles out.mbtiles");
});

test("an input that several layers list is read once, and source-layer picks one", () => {
  write("in.json", MIXED);
  write("more.json", [point(30, { name: "Dd", pop: 7 })]);
  write("c.yaml", `layers:
  all: {inputs: ["-", more.json], geometry: point, include: name, use-attribute-for-id: pop}
  roads: {inputs: "-", geometry: line, exclude: lanes}
  big: {source-layer: all, filter: [">", pop, 100], include: pop}`);
  run("cat in.json | seamtile build -z0 -fo out.mbtiles --config c.yaml");
  assert.deepEqual(listed(0).slice(4), ['roads {"road":"main"}', 'roads {"road":"lane"}', 'big {"pop":9000}']);
  assert.deepEqual(features(0).slice(0, 4).map((one) => `${one.properties.name}${one.id}`).sort(), ["Aa9000", "Bb40", "Ccundefined", "Dd7"]);
});

test("minimum-zoom-by matches values of any type, has a default, and warns of one that nothing has", () => {
  write("a.json", [point(1, { k: 2.0, n: 1 }), point(5, { k: "2", n: 2 }), point(9, { k: true, n: 3 }), point(13, { k: 4, n: 4 })]);
  write("c.yaml", 'layers: {a: {rename: {n: k}, minimum-zoom-by: {k: {2: 0, "true": 1, "<5": 2}, default: 3}}}');
  assert.match(build("-z3 --config c.yaml a.json"), /c.yaml:1:\d+: minimum-zoom-by: no feature has the value "<5"; for a range/);
  assert.deepEqual([0, 1, 2, 3].map((z) => values(z, "k").join("")), ["12", "123", "123", "1234"]);
});

test("a fault in a rule is placed", () => {
  write("a.json", MIXED);
  for (const [text, message] of [
    ["a: {filter: [hass, x]}", /c.yaml:1:22: .*nearest is "has"/],
    ["a: {filter: class = 1}", /a filter is a list/],
    ["a: {geometry: area}", /c.yaml:1:24: geometry takes/],
    ["a: {attribute-type: {x: long}}", /c.yaml:1:\d+: attribute-type: the type of "x"/],
    ["a: {minimum-zoom-by: [{zoom: 1}, {zoom: 2}]}", /must come last/],
    ["b: {source-layer: aa}", /no input gives the layer "aa"; the nearest is "a"/],
  ]) {
    write("c.yaml", `layers: {${text}}`);
    refused("seamtile build -fo out.mbtiles --config c.yaml a.json", 1, message);
  }
});

test("-T converts as tippecanoe's manual says", () => {
  const given = ["12 m", "x", 2.6, true, "0", ""];
  write("a.json", given.map((v, i) => point(4 * i, { "a:b": v })));
  for (const [type, expected] of Object.entries({ int: [12, 0, 3, 1, 0, 0], float: [12, 0, 2.6, 1, 0, 0],
    string: ["12 m", "x", "2.6", "true", "0", ""], bool: [true, true, true, true, false, false] })) {
    build(`-z0 -T a:b:${type} a.json`);
    assert.deepEqual(values(0, "a:b"), expected);
  }
});

test("a column that is converted to text stays as it was written", () => {
  write("a.csv", "lon,lat,code,Tract\n1,1,1,4001.10\n5,1,2,4001.1\n");
  write("b.csv", "lon,lat,Tract\n9,1,7.50\n");
  write("t.csv", "code,part\n1,2.50\n2,3.0\n");
  build("-z0 -T tract:string -T part:string --join t.csv --join-on code a.csv");
  assert.deepEqual([values(0, "Tract"), values(0, "part")], [["4001.10", "4001.1"], ["2.50", "3.0"]]);
  write("c.yaml", "layers: {a: {attribute-type: {Tract: string}}}");
  build("-z0 --config c.yaml a.csv b.csv");
  assert.deepEqual(values(0, "Tract"), ["4001.10", "4001.1", 7.5]);
  write("c.yaml", "layers: {x: {inputs: b.csv, attribute-type: {Tract: string}}, y: {inputs: b.csv}}");
  build("-z0 --config c.yaml");
  assert.deepEqual(values(0, "Tract").map((value) => typeof value), ["string", "number"]);
});

test("an attribute's first zoom is reached by a guess, or warned of", () => {
  write("a.json", [box(0, 40, { name: "Aa" })]);
  write("c.yaml", "layers: {a: {attribute-minimum-zoom: {name: 7}}}");
  assert.doesNotMatch(build("--config c.yaml a.json"), /warning/);
  assert.deepEqual([metadata().maxzoom, values(6, "name")[0], values(7, "name")[0]], ["7", undefined, "Aa"]);
  assert.match(build("-z2 --config c.yaml a.json"), /layer a ends at zoom 2, so no tile has "name", which is set to start at 7/);
});

test("a join takes CSV as people save it, and reports both sides", () => {
  write("a.json", [1001, "01003", "1005", "7", "X1", undefined].map((code, i) => point(4 * i, { code })));
  const rows = ["FIPS;zip;rate", "01001;00501;1,5", " 1003 ;02134;", "01005;10001;3", "01005;0;9", "07;1;1", "007;2;2", "99;3;3"];
  const utf16 = Buffer.from(`\ufeff${rows.join("\r\n")}`, "utf16le");
  for (const content of [`\ufeff${rows.join("\r\n")}\r\n`, utf16]) {
    write("t.csv", content);
    const said = build("-z0 --join t.csv --join-on code=FIPS -x code a.json");
    assert.deepEqual(features(0).map((one) => one.properties), [{ zip: "00501", rate: 1.5 }, { zip: "02134" }, { zip: "10001", rate: 3 }, {}, {}, {}]);
    for (const message of [/3 of 6 features matched/, /1 feature without "code"/, /2 features with no row: "7", "X1"; for 1 of them several rows/,
      /3 rows with no feature: "07", "007", "99"/, /1 row left out for repeating an earlier key: "01005"/])
      assert.match(said, message);
  }
  build(`-z0 --join t.csv --join-on code=FIPS -j '[">", "rate", 2]' -y zip a.json`);
  assert.deepEqual(listed(0), ['a {"zip":"10001"}']);
  for (const content of [Buffer.from("code,n\nX1,\xe6", "latin1"), "code,n\nX1,ć"]) {
    write("u.csv", content);
    build("-z0 --encoding CP1250 --join u.csv --join-on code a.json");
    assert.equal(values(0, "n").join(""), "ć");
  }
  const command = "seamtile build -fo out.mbtiles a.json";
  refused(`${command} --join t.csv`, 2, /--join-on/);
  refused(`${command} --join-on code`, 2, /--join FILE/);
  refused(`${command} --join t.csv --join-on code`, 1, /t.csv.*"code".*--join-on ATTRIBUTE=COLUMN/);
  refused(`${command} --join t.csv --join-on cod=FIPS`, 1, /no feature has the attribute "cod"/);
  refused("seamtile build -fo t.csv --join t.csv --join-on code=FIPS a.json", 2, /input/);
});

test("a rule takes a name in another letter case only where nothing has its own", () => {
  write("both.json", [point(1, { code: 1, NAME: "A", name: "b" })]);
  write("a.json", [point(1, { code: 1, NAME: "A" })]);
  write("t.csv", "CODE,name\n1,c\n");
  const join = "--join t.csv --join-on code a.json";
  for (const [words, properties] of [
    ["-x NAME -T code:int both.json", { code: 1, name: "b" }],
    [`-x NAME ${join}`, { code: 1, name: "c" }],
    [`-y NAME ${join}`, { NAME: "A" }],
    [`-j '["==", "NAME", "A"]' ${join}`, { code: 1, NAME: "A", name: "c" }],
    [`-j '["==", "name", "c"]' ${join}`, { code: 1, NAME: "A", name: "c" }],
    [`-j '["==", "Name", "A"]' -T CODE:string a.json`, { code: "1", NAME: "A" }],
    ["--join t.csv --join-on CODE -x NAME a.json", { code: 1, name: "c" }],
  ]) {
    build(`-z0 ${words}`);
    assert.deepEqual(features(0).map((one) => one.properties), [properties], words);
  }
});

test("numbers with thousands separators stay text with a warning, until -T converts them", () => {
  const cells = { "2,250.25": 2250.25, "1,234": 1234, "-1,000,000": -1e6, "2.250,25": 2250.25, "1.000.000": 1e6, "2\u00a0250,5": 2250.5, "1'000": 1000, "1.234": 1.234,
    "12,34": 12, "1,234,": 1, "0,123": 0, "1234,567": 1234, "1,234.5.6": 1 };
  write("a.json", Object.keys(cells).map((_, code) => point(4 * code, { code })));
  write("t.csv", `code,v,zip,name\n${Object.keys(cells).map((cell, code) => `${code},"${cell}",0${code},Aa\n`).join("")}`);
  const join = "-z0 --join t.csv --join-on code a.json";
  assert.deepEqual(build(join).match(/the column .*/g), [`the column "v" is text, for cells such as "2,250.25"; for numbers, give -T 'v:float'`]);
  assert.deepEqual(values(0, "v"), Object.keys(cells));
  const said = build(`${join} -T v:float`);
  assert.match(said, /read "v" as numbers with thousands separators.*\n.*"v" is not a number in 5 features/);
  assert.doesNotMatch(said, /the column/);
  assert.deepEqual(values(0, "v"), Object.values(cells));
});

test("a zoom rule that compares text with a number is warned of", () => {
  write("a.json", [point(1, { pop: "9000" }), point(5, { pop: 9000 })]);
  write("c.yaml", 'layers: {a: {minimum-zoom-by: [{filter: [">", pop, 5], zoom: 0}, {zoom: 1}]}}');
  assert.match(build("-z1 --config c.yaml a.json"), /compares "pop" with a value of another type/);
});

test("a seamed polygon has one label, in its largest part, at every zoom", () => {
  const horseshoe = [[-20, 0], [20, 0], [20, 30], [15, 30], [15, 5], [-15, 5], [-15, 30], [-20, 30], [-20, 0]];
  const parts = feature("MultiPolygon", [[ring(40, 0, 42, 2)], [ring(50, 0, 70, 20), ring(53, 3, 67, 17)]], { n: "parts" });
  write("w.json", [{ ...feature("Polygon", [ring(-60, -9, -50, -1)], { n: "cut" }), id: 5 }, parts, line(0, { n: "line" })]);
  write("e.json", [{ ...feature("Polygon", [ring(-50, -9, -40, -1)], { n: "cut" }), id: 5 }, feature("Polygon", [horseshoe], { n: "shoe" })]);
  build("-z4 -l a --label-points w.json e.json");
  const labels = (z) => features(z).filter((one) => one.layer === "a_labels");
  assert.deepEqual(labels(0).map((one) => [one.properties.n, one.id]), [["shoe", undefined], ["parts", undefined], ["cut", 5]]);
  const at = Object.fromEntries(labels(4).map((one) => [one.properties.n, one.geometry.coordinates]));
  assert.ok(contains({ type: "Polygon", coordinates: [horseshoe] }, at.shoe) && contains(parts.geometry, at.parts) && at.parts[0] > 50);
  assert.ok(Math.abs(at.cut[0] + 50) < 0.01);
  for (const z of [0, 1, 2, 3, 4]) {
    assert.equal(labels(z).length, 3);
    for (const { properties, geometry } of labels(z)) assert.ok(Math.abs(geometry.coordinates[0] - at[properties.n][0]) < 0.1);
  }
  build("-z0 -l a -aP w.json e.json");
  assert.deepEqual(features(0).map((one) => one.geometry.type), ["Point", "Point", "Point", "LineString"]);
  refused("seamtile build -fo out.mbtiles --label-points -L a:w.json -L a_labels:e.json", 1, /need the name a_labels/);
});

test("labels keep the zooms of their polygons that their own entry does not set", () => {
  write("a.json", [box(1, 9, { name: "Aa", n: 3 })]);
  for (const [own, zooms] of [["{}", "123"], ["{maximum-zoom: 2}", "12"], ["{minimum-zoom: 2}", "23"], ["{minimum-zoom: 4}", "4"], ["{maximum-zoom: 0}", "0"]]) {
    write("c.yaml", `layers: {a: {label-points: true, minimum-zoom: 1, maximum-zoom: 3}, a_labels: ${own}}`);
    build("-z4 --config c.yaml a.json");
    assert.equal([0, 1, 2, 3, 4].filter((z) => features(z, "out.mbtiles", "a_labels").length).join(""), zooms, own);
  }
  write("c.yaml", 'layers: {a: {label-points: true, include: name}, a_labels: {filter: [">", n, 2]}}');
  assert.match(build("-z0 --config c.yaml a.json"), /no label has the attribute "n".*\n.*a_labels is left out, since its rules take no feature/);
});

test("features are drawn in the order asked for", () => {
  write("a.json", [box(0, 2, { n: 1, k: 10 }), box(10, 8, { n: 2, k: 9 }), box(20, 4, { n: 3, k: "a" }), box(30, 3, { n: 4 }), box(40, 6, { n: 5, k: 9.0 })]);
  for (const [flags, order] of [["--order-by=k", "42513"], ["--order-by=K", "42513"], ["--order-descending-by=k", "31254"], ["--order-largest-first", "25341"], ["--order-by k --order-smallest-first", "45213"]]) {
    build(`-z0 ${flags} a.json`);
    assert.equal(values(0, "n").join(""), order, flags);
  }
  assert.match(build("-z0 --order-by j a.json"), /keeps no attribute "j"/);
});

test("generated ids are distinct, leave others be, and do not depend on other features", () => {
  const input = [point(1), point(1), point(1), { ...point(5), id: 3 }, feature("LineString", [[9, 0], [12, 1]]), feature("LineString", [[12, 1], [15, 0]])];
  const ids = (list) => (write("a.json", list), build("-z0 --generate-ids a.json"), features(0).map((one) => one.id));
  const all = ids(input);
  assert.deepEqual([new Set(all).size, all.length, all.includes(3), all.every(Number.isSafeInteger)], [5, 5, true, true]);
  assert.ok(all.includes(ids(input.slice(4))[0]));
});

test("--clip-bounding-box cuts every kind of feature", () => {
  const comb = [[-5, 0], [30, 0], [30, 3], [0, 3], [0, 6], [30, 6], [30, 9], [-5, 9], [-5, 0]];
  write("a.json", [feature("Polygon", [comb], { n: 1 }), feature("Polygon", [ring(-50, -50, 50, 50), ring(0, -9, 40, 40)], { n: 2 }),
    feature("LineString", [[0, 12], [15, 12], [15, 30], [17, 30], [17, 12], [40, 12]], { n: 3 }), feature("MultiPoint", [[12, 1], [25, 1]], { n: 4 }), point(50, { n: 5 })]);
  assert.match(build("-z0 --clip-bounding-box=10,1,20,15 a.json"), /left out 2 features outside/);
  const found = features(0).sort((a, b) => a.properties.n - b.properties.n);
  assert.deepEqual(found.map(({ geometry }) => [geometry.type, geometry.coordinates.length]), [["MultiPolygon", 2], ["MultiLineString", 2], ["Point", 2]]);
  assert.deepEqual(metadata().bounds.split(",").map(Math.round), [10, 1, 20, 15]);
  refused("seamtile build -fo out.mbtiles --clip-bounding-box=-99,70,-90,75 -ai --order-largest-first --label-points a.json", 1, /nothing to draw/);
  refused("seamtile build -fo out.mbtiles --clip-bounding-box=20,1,10,15 a.json", 2, /box is empty/);
  refused("seamtile build -fo out.mbtiles --clip-bounding-box=0,0,9,9 --clip-bounding-box=5,5,20,20 a.json", 2, /only once/);
  refused("seamtile build -fo out.mbtiles --clip-bounding-box=1,2,3 a.json", 2, /WEST,SOUTH,EAST,NORTH/);
});

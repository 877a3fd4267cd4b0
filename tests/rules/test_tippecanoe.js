// tippecanoe's commands, with only the program's name changed.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { SOURCE, attempt, box, build, features, line, metadata, point, refused, run, scratch, values, write } from "./support.js";

const table = attempt("seamtile help tippecanoe").stdout;
const same = (a, b) => run(`seamtile build -qfo a.mbtiles ${a} in.json; seamtile build -qfo b.mbtiles ${b} in.json; cmp a.mbtiles b.mbtiles`);
const crowd = Array.from({ length: 400 }, (_, i) => point(i / 10, { k: (i * 7919) % 401 }));

test("the manual's table is the one that the command prints", () => {
  assert.ok(readFileSync(join(SOURCE, "docs/tippecanoe.md"), "utf8").endsWith(table), "paste in the output of: seamtile help tippecanoe");
});

test("each flag does what the table says, in both spellings", () => {
  write("in.json", [point(1, { k: 1 }), line(5, { k: 2 }), box(9, 3, { k: 3 })]);
  const rows = table.split("## ")[1].split("\n").filter((row) => row.startsWith("| `"));
  const flags = rows.flatMap((row) => [...row.split("|")[1].matchAll(/`(--[a-z-]+)`(?: \(`(-\w+)`\))?/g)].map(([, name, brief]) => ({ name, brief, row })));
  // With no input the command stops once it has read its flags. One shell runs them all, as it forks faster than node.
  const spellings = flags.flatMap(({ name, brief }) => (brief ? [name, brief] : [name]));
  const said = run(`for flag in ${spellings.join(" ")}; do seamtile build $flag >/dev/null || echo "status $?" >&2; echo === >&2; done`).split("===\n");
  const accepted = [[], []], switches = [[], []];
  for (const { name, brief, row } of flags)
    for (const [i, spelling] of [name, brief ?? name].entries()) {
      const message = said[spellings.indexOf(spelling)], valued = message.includes(`${name} needs a value`) || message.includes("--max-tile-bytes needs");
      if (row.includes("**Refused**")) assert.match(message, new RegExp(`${name}.* is not supported: \\S.*status 2`, "s"));
      else if (name === "--help") assert.equal(message, "");
      else if (row.includes("**Accepted**")) accepted[i].push(valued ? `${spelling} 7` : spelling);
      else if (!valued) switches[i].push(spelling);
    }
  assert.ok(flags.length > 110 && accepted[1].length > 20 && switches[1].length > 12);
  for (const list of accepted) same("-z1", `-z1 ${list.join(" ")}`);
  same(...switches.map((list) => `-z1 ${list.join(" ")}`));
});

test("spellings stand for the flags that the table names", () => {
  write("in.json", crowd);
  same("-z1 -M 400 -pkg", "-z1 --max-tile-bytes 0 --no-tile-stats");
  same("-z1 --prevent=sC -a vi", "-z1 --no-line-simplification --no-tile-compression --generate-ids");
  same("-z1 --maximum-tile-bytes=900 --drop-by-attribute-as-needed=k --drop-by-attribute-order=desc", "-z1 -M900 --keep-lowest k");
  same("-z1 -O50 -pf -r0 --drop-densest", "-z1 -r1");
  same("-zg -K20 -kg", "-K20 -k9");
  same("-z2 -K20 -kg", "-z2 -K20 -k1");
  assert.equal(metadata("a.mbtiles").tilestats.layerCount, 1);
  build("--smallest-maximum-zoom-guess=15 -pg --set-attribute v:5 in.json");
  assert.deepEqual([metadata().maxzoom, metadata().tilestats, values(0, "v")[0]], ["15", undefined, 5]);
  refused("seamtile build --drop-densest-as-neded", 2, /nearest is --drop-densest-as-needed/);
  refused("seamtile build -pz", 2, /unknown flag -pz/);
});

test("a guessed rate or base zoom thins only points, and never the maximum zoom", () => {
  write("in.json", [...crowd, ...Array.from({ length: 150 }, (_, i) => line(1 + i / 5, { i }))]);
  const counts = (z) => ["Point", "LineString"].map((type) => features(z).filter((one) => one.geometry.type === type).length);
  for (const flags of ["-rf100", "-Bf100", "-pk -pf -Bf100 -rg"]) {
    build(`-z2 -b0 ${flags} in.json`);
    assert.deepEqual(counts(2), [400, 150], flags);
    const [points, lines] = counts(1);
    assert.ok(Math.abs(points - 100) < 15 && lines === 150, `${flags}: ${points} ${lines}`);
  }
  same("-z7 -Bf120", "-z7 -B5");
  same("-z2 -rg -Bg", "-z2 -r1");
  same("-z2 -pk -pf -r3", "-z2 -r3");
  refused("seamtile build -o x.mbtiles -rfx in.json", 2, /--drop-rate takes a number/);
  refused("seamtile build -o x.mbtiles -r2 --drop-denser=50 in.json", 2, /--drop-denser is not supported with -r/);
  refused("seamtile build -o x.mbtiles -z3 --smallest-maximum-zoom-guess=5 in.json", 2, /leave out -z/);
});

test("-L takes JSON", () => {
  write("towns.txt", "lat,lon,n\n10,10,1\n");
  run(`seamtile build -fz0 -o out.mbtiles -L'{"file":"", "layer":"a", "description":"Piped"}' -L'{"file":"towns.txt","format":"csv","description":"T"}' <in.json`);
  assert.deepEqual(metadata().vector_layers.map((layer) => [layer.id, layer.description]), [["a", "Piped"], ["towns", "T"]]);
  refused(`seamtile build -fo out.mbtiles -L'{"path":"in.json"}'`, 2, /--named-layer: .*"file"/);
});

test("the commands of its cookbook run, or are refused with the way to do it", () => {
  run(`cat "${SOURCE}"/tools/sample/rivers/n64w1* >lines.geojson; cat "${SOURCE}"/tools/sample/land/n66w1* >areas.geojson; cp areas.geojson more.geojson`);
  write("buses.csv", "REV,LONGITUDE,LATITUDE,SPEED\n1,-122.41,37.77,3.5\n1,-122.43,37.75,0\n");
  write("places.geojson", [point(1, { POP_MAX: 5 }), point(1.1, { POP_MAX: 7 })]);
  const fit = "--extend-zooms-if-still-dropping";
  for (const words of [
    `-zg -o 1.mbtiles --drop-densest-as-needed ${fit} lines.geojson`,
    `-zg -o 2.mbtiles --drop-densest-as-needed ${fit} buses.csv`,
    "-zg -o 3.mbtiles -r1 --cluster-distance=10 --accumulate-attribute=POP_MAX:sum places.geojson",
    "areas.geojson -z3 -o 4.mbtiles --coalesce-densest-as-needed",
    `-zg -Z4 -o 5.mbtiles --coalesce-densest-as-needed ${fit} more.geojson`,
    `-zg -o 6.mbtiles -l counties --coalesce-densest-as-needed ${fit} areas.geojson more.geojson`,
    '-o 7.mbtiles -l roads -n "All roads, one zoom" -z9 -Z9 -d14 -x LINEARID -x RTTYP < <(cat lines.geojson)',
  ])
    run(`seamtile ${words}`);
  assert.deepEqual(features(0, "3.mbtiles").map((one) => one.properties.POP_MAX), [12]);
  run("seamtile merge -pk -o 8.mbtiles 4.mbtiles 5.mbtiles");
  refused(`seamtile merge -j '{"*":["none",["==","COUNTYFP00","001"]]}' -f -o 9.mbtiles 8.mbtiles`, 2, /give this flag to `seamtile build`/);
  refused("seamtile absent.geojson -o 9.mbtiles", 1, /seamtile build: .*absent.geojson/);
  refused("seamtile biuld -o 9.mbtiles areas.geojson", 2, /unknown command "biuld"; the nearest is "build"/);
  refused("seamtile -o 9.mbtiles 4.mbtiles 5.mbtiles", 1, /it is a tileset/);
  assert.ok(readFileSync(join(scratch, "8.mbtiles")).length);
});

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
  run("seamtile build -qfz1 -o plain.mbtiles in.json");
  let count = 0;
  for (const row of rows)
    for (const [, name, brief] of row.split("|")[1].matchAll(/`(--[a-z-]+)`(?: \(`(-\w+)`\))?/g))
      for (const spelling of brief ? [name, brief] : [name]) {
        const { status, stderr } = attempt(`seamtile build -qz1 -fo a.mbtiles in.json ${spelling}`);
        count++;
        if (row.includes("**Refused**")) assert.ok(status === 2 && stderr.includes(`${name}`) && /is not supported: \S/.test(stderr), stderr);
        else if (status) assert.ok(stderr.includes(`${name} needs a value`) || stderr.includes("--max-tile-bytes needs"), stderr);
        if (row.includes("**Accepted**")) run(`${status ? `seamtile build -qz1 -fo a.mbtiles in.json ${spelling} 7;` : ""} cmp a.mbtiles plain.mbtiles`);
      }
  assert.ok(count > 170, String(count));
});

test("spellings stand for the flags that the table names", () => {
  write("in.json", crowd);
  same("-z1 -M 400 -pkg", "-z1 --max-tile-bytes 0 --no-tile-stats");
  same("-z1 --prevent=sC -a vi", "-z1 --no-line-simplification --no-tile-compression --generate-ids");
  same("-z1 --maximum-tile-bytes=900 --drop-by-attribute-as-needed=k --drop-by-attribute-order=desc", "-z1 -M900 --keep-lowest k");
  same("-z1 -Bf50 --drop-densest", "-z1 -O50");
  same("-z2 -K20 -kg", "-z2 -K20 -k1");
  assert.equal(metadata("a.mbtiles").tilestats.layerCount, 1);
  build("--smallest-maximum-zoom-guess=15 -pg --set-attribute v:5 in.json");
  assert.deepEqual([metadata().maxzoom, metadata().tilestats, values(0, "v")[0]], ["15", undefined, 5]);
  refused("seamtile build --drop-densest-as-neded", 2, /nearest is --drop-densest-as-needed/);
  refused("seamtile build -pz", 2, /unknown flag -pz/);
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
    "-z3 -o 4.mbtiles --coalesce-densest-as-needed areas.geojson",
    `-zg -Z4 -o 5.mbtiles --coalesce-densest-as-needed ${fit} more.geojson`,
    `-zg -o 6.mbtiles -l counties --coalesce-densest-as-needed ${fit} areas.geojson more.geojson`,
    '-o 7.mbtiles -l roads -n "All roads, one zoom" -z9 -Z9 -d14 -x LINEARID -x RTTYP < <(cat lines.geojson)',
  ])
    run(`seamtile ${words}`);
  assert.deepEqual(features(0, "3.mbtiles").map((one) => one.properties.POP_MAX), [12]);
  run("seamtile merge -pk -o 8.mbtiles 4.mbtiles 5.mbtiles");
  refused(`seamtile merge -j '{"*":["none",["==","COUNTYFP00","001"]]}' -f -o 9.mbtiles 8.mbtiles`, 2, /give this flag to `seamtile build`/);
  refused("seamtile -o 9.mbtiles 4.mbtiles 5.mbtiles", 1, /it is a tileset/);
  assert.ok(readFileSync(join(scratch, "8.mbtiles")).length);
});

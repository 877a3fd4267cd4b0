// Holds the decoder, by way of `seamtile inspect`, to the valid and invalid tiles of @mapbox/mvt-fixtures.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";

const root = join(process.env.SEAMTILE_SOURCE, "node_modules/@mapbox/mvt-fixtures");
const scratch = mkdtempSync(join(tmpdir(), "seamtile-test-"));
after(() => rmSync(scratch, { recursive: true }));

// Where the package and the specification disagree, we follow the specification.
const overruled = {
  "016": "it has no type field, and is byte for byte the invalid 003",
  "057": "its MoveTo counts more points than follow it, as does that of the invalid 051",
};

function archiveOf(name, tiles) {
  const path = join(scratch, `${name}.mbtiles`);
  const rows = tiles.map((file, i) => `INSERT INTO tiles VALUES (${i ? 9 : 0}, ${i}, 0, x'${readFileSync(file, "hex")}');`);
  execFileSync("sqlite3", [path], {
    input: `PRAGMA synchronous = OFF; CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data); ${rows.join("\n")}`,
  });
  return path;
}

const summarise = (path) => JSON.parse(execFileSync("seamtile", ["inspect", "--json", path]));

// The distinct points of a geometry in tile units: from its commands, and from GeoJSON at 0/0/0.
function pointsOfCommands(words) {
  const points = new Set();
  const step = (word) => (word % 2 ? -(word + 1) / 2 : word / 2);
  for (let i = 0, x = 0, y = 0; i < words.length; ) {
    const command = words[i++];
    for (let n = command % 8 === 7 ? 0 : command >>> 3; n > 0; n--) {
      x += step(words[i++]);
      y += step(words[i++]);
      points.add(`${x},${y}`);
    }
  }
  return points;
}

function pointsOfDegrees(coordinates, extent) {
  const flat = coordinates.flat(4);
  const points = new Set();
  for (let i = 0; i < flat.length; i += 2) {
    const y = 0.5 - Math.asinh(Math.tan((flat[i + 1] * Math.PI) / 180)) / (2 * Math.PI);
    points.add(`${Math.round((flat[i] / 360 + 0.5) * extent)},${Math.round(y * extent)}`);
  }
  return points;
}

function compare(printed, source) {
  const expected = (source.layers ?? []).flatMap((layer) => layer.features.map((feature) => ({ layer, feature })));
  assert.equal(printed.features.length, expected.length);
  expected.forEach(({ layer, feature }, i) => {
    const { id, tippecanoe, properties, geometry } = printed.features[i];
    assert.equal(tippecanoe.layer, layer.name);
    assert.equal(id ?? 0, feature.id ?? 0);
    const tags = {};
    for (let k = 0; k < feature.tags.length; k += 2) {
      const [type, value] = Object.entries(layer.values[feature.tags[k + 1]])[0];
      tags[layer.keys[feature.tags[k]]] = type === "string_value" ? String(value) : value;
    }
    assert.deepEqual(properties, tags);
    assert.equal(geometry?.type.replace("Multi", ""), [undefined, "Point", "LineString", "Polygon"][feature.type]);
    // The far ends of the tests of overflow lie beyond any latitude.
    if (geometry && feature.geometry.every((word) => word < 1e6))
      assert.deepEqual(pointsOfDegrees(geometry.coordinates, layer.extent ?? 4096), pointsOfCommands(feature.geometry));
  });
}

for (const name of readdirSync(join(root, "fixtures"))) {
  const read = (file) => JSON.parse(readFileSync(join(root, "fixtures", name, file)));
  const { validity, description } = read("info.json");
  test(`${name}: ${description.slice(0, 70)}`, () => {
    const path = archiveOf(name, [join(root, "fixtures", name, "tile.mvt")]);
    const valid = validity.v2 && !overruled[name];
    const summary = summarise(path);
    assert.equal(summary.invalid_tiles, valid ? 0 : 1, JSON.stringify(summary.faults));
    const printed = spawnSync("seamtile", ["inspect", path, "0/0/0"], { encoding: "utf8" });
    if (valid) compare(JSON.parse(printed.stdout), read("tile.json"));
    else if (validity.error === "fatal") assert.match(printed.stderr, /tile 0\/0\/0: .*MVT 2\.1, section 4/);
    assert.equal(printed.status, printed.stdout ? 0 : 1);
  });
}

test("real tiles are valid", () => {
  const folder = join(root, "real-world/uruguay");
  const summary = summarise(archiveOf("real", readdirSync(folder).map((file) => join(folder, file))));
  assert.deepEqual(summary.faults, []);
  assert.ok(summary.features > 1000);
});

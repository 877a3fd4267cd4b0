// Building tiles from features made in the test, and reading them back with an independent decoder.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { VectorTile } from "@mapbox/vector-tile";
import { PbfReader } from "pbf";

export const SOURCE = process.env.SEAMTILE_SOURCE;
export const scratch = mkdtempSync(join(tmpdir(), "seamtile-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

export const feature = (type, coordinates, properties = {}) => ({ type: "Feature", properties, geometry: { type, coordinates } });
export const point = (x, properties) => feature("Point", [x, 20], properties);
export const line = (x, properties) => feature("LineString", [[x, 10], [x + 2, 15]], properties);
export const ring = (w, s, e, n) => [[w, s], [e, s], [e, n], [w, n], [w, s]];
export const box = (x, size, properties) => feature("Polygon", [ring(x, 30, x + size, 30 + size)], properties);

export function write(name, content) {
  writeFileSync(join(scratch, name), Array.isArray(content) ? content.map((one) => JSON.stringify(one)).join("\n") : content);
}

export const attempt = (script) => spawnSync("bash", ["-eo", "pipefail", "-c", script], { cwd: scratch, encoding: "utf8", stdio: ["ignore", "pipe", "pipe"] });

// Runs a script that must succeed, and returns what it said.
export function run(script) {
  const { status, stderr } = attempt(script);
  assert.equal(status, 0, `${script}\n${stderr}`);
  return stderr;
}

export function refused(script, status, message) {
  const result = attempt(script);
  assert.match(result.stderr, message, script);
  assert.equal(result.status, status, script);
}

export const build = (words) => run(`seamtile build -fo out.mbtiles ${words}`);

const query = (file, sql) => JSON.parse(execFileSync("sqlite3", ["-json", join(scratch, file), sql], { encoding: "utf8", maxBuffer: 1 << 28 }) || "[]");

export function metadata(file = "out.mbtiles") {
  const rows = Object.fromEntries(query(file, "SELECT * FROM metadata").map((row) => [row.name, row.value]));
  return { ...rows, ...JSON.parse(rows.json) };
}

// The features of one zoom as GeoJSON, each with its `layer`. Points in a tile's buffer are left out.
export function features(z, file = "out.mbtiles", only = undefined) {
  return query(file, `SELECT tile_column x, tile_row y, hex(tile_data) data FROM tiles WHERE zoom_level = ${z}`).flatMap(({ x, y, data }) => {
    const { layers } = new VectorTile(new PbfReader(gunzipSync(Buffer.from(data, "hex"))));
    return Object.values(layers).filter((layer) => !only || layer.name === only).flatMap((layer) =>
      Array.from({ length: layer.length }, (_, i) => layer.feature(i))
        .filter((one) => one.type !== 1 || one.loadGeometry()[0].some((p) => Math.min(p.x, p.y) >= 0 && Math.max(p.x, p.y) < layer.extent))
        .map((one) => ({ ...one.toGeoJSON(x, 2 ** z - 1 - y, z), properties: { ...one.properties }, layer: layer.name })));
  });
}

export const values = (z, key) => features(z).map((one) => one.properties[key]);

// The scripts in a page of the manual that need tools which the manual's own test lacks.
export function scripts(page) {
  return [...readFileSync(join(SOURCE, "docs", page), "utf8").matchAll(/^```bash\n(.*?)^```/gms)].map((match) => match[1]);
}

export function contains({ type, coordinates }, [x, y]) {
  const crosses = ([ax, ay], [bx, by]) => ay > y !== by > y && x < ax + ((y - ay) / (by - ay)) * (bx - ax);
  const rings = type === "Polygon" ? coordinates : coordinates.flat();
  return rings.flatMap((path) => path.slice(1).filter((end, i) => crosses(path[i], end))).length % 2 === 1;
}

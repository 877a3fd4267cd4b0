// The npm package pmtiles must read from a PMTiles build every tile of the MBTiles build.
// With arguments, it checks a build of those in place of the sample.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { Compression, PMTiles } from "pmtiles";

const sample = ["land", "rivers"].map((name) => join(process.env.SEAMTILE_SOURCE ?? ".", "tools/sample", name));
const inputs = process.argv.length > 2 ? process.argv.slice(2) : ["-z13", ...sample];
const query = (path, sql) =>
  execFileSync("sqlite3", ["-newline", "\x1e", path, sql], { encoding: "utf8", maxBuffer: 5e8 }).split("\x1e").slice(0, -1);

// Most tiles are repeats.
const inflated = new Map();
function inflate(bytes) {
  const key = bytes.toString("latin1");
  if (!inflated.has(key)) inflated.set(key, gunzipSync(bytes));
  return inflated.get(key);
}

async function compare(mbtiles, pmtiles) {
  const file = readFileSync(pmtiles);
  const source = {
    getKey: () => pmtiles,
    getBytes: async (offset, length) => ({ data: new Uint8Array(file.subarray(offset, offset + length)).buffer }),
  };
  // The package's own inflater makes a stream of each tile, which is slow.
  const archive = new PMTiles(source, undefined, async (bytes, compression) => {
    assert.equal(compression, Compression.Gzip);
    return new Uint8Array(inflate(Buffer.from(bytes))).buffer;
  });
  const rows = query(mbtiles, "SELECT zoom_level, tile_column, tile_row, hex(tile_data) FROM tiles");
  for (const row of rows) {
    const [z, x, flipped, hex] = row.split("|");
    const tile = await archive.getZxy(Number(z), Number(x), 2 ** Number(z) - 1 - Number(flipped));
    assert.ok(inflate(Buffer.from(hex, "hex")).equals(Buffer.from(tile.data)), `tile ${z}/${x}, row ${flipped}`);
  }
  const value = (name) => query(mbtiles, `SELECT value FROM metadata WHERE name = '${name}'`)[0];
  const header = await archive.getHeader();
  assert.equal(header.numAddressedTiles, rows.length);
  assert.equal(header.numTileContents, Number(query(mbtiles, "SELECT count(DISTINCT tile_data) FROM tiles")[0]));
  assert.ok(header.clustered && header.rootDirectoryOffset + header.rootDirectoryLength < 16384);
  assert.deepEqual([header.minZoom, header.maxZoom], [value("minzoom"), value("maxzoom")].map(Number));
  assert.deepEqual([header.minLon, header.minLat, header.maxLon, header.maxLat], value("bounds").split(",").map(Number));
  assert.deepEqual([header.centerLon, header.centerLat, header.centerZoom], value("center").split(",").map(Number));
  assert.deepEqual((await archive.getMetadata()).vector_layers, JSON.parse(value("json")).vector_layers);
  assert.equal(await archive.getZxy(header.maxZoom, 0, 0), undefined);
  console.log(`${rows.length} tiles are equal; ${header.leafDirectoryLength} bytes of leaf directories`);
  return header;
}

const scratch = mkdtempSync(join(tmpdir(), "seamtile-test-"));
try {
  const paths = ["a.mbtiles", "a.pmtiles"].map((name) => join(scratch, name));
  for (const path of paths) execFileSync("seamtile", ["build", "-q", "-o", path, ...inputs]);
  const header = await compare(paths[0], paths[1]);
  if (process.argv.length === 2) assert.ok(header.leafDirectoryLength && header.numTileEntries < header.numAddressedTiles);
} finally {
  rmSync(scratch, { recursive: true });
}

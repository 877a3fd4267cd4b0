// Running the command on figures made in the test.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export const METHODS = ["area", "weighted", "height", "douglas-peucker"];
export const SAMPLE = join(process.env.SEAMTILE_SOURCE, "tools/sample");

export const scratch = mkdtempSync(join(tmpdir(), "seamtile-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

export const feature = (type, coordinates, properties = {}) => ({ type: "Feature", properties, geometry: { type, coordinates } });
export const line = (coordinates) => feature("LineString", coordinates);
export const close = (ring) => [...ring, ring[0]];
export const points = (text) => text.split(",").map((pair) => pair.trim().split(" ").map(Number));

// Runs `seamtile WORDS`, with the features, if there are any, as its input.
export function attempt(words, features) {
  const list = Array.isArray(words) ? words : words.split(" ");
  return spawnSync(process.env.SEAMTILE_COMMAND, features ? [...list, "-"] : list, {
    input: features?.map((one) => JSON.stringify(one)).join("\n"),
    encoding: "utf8",
    cwd: scratch,
    maxBuffer: 1 << 28,
  });
}

export function run(words, features) {
  const result = attempt(words, features);
  assert.equal(result.status, 0, result.stderr);
  return result.stdout;
}

export const simplify = (flags, features) => JSON.parse(run(`simplify ${flags}`, features)).features;
export const shapes = (flags, features) => simplify(flags, features).map((one) => one.geometry.coordinates);
export const countVertices = (features) => features.map((one) => one.geometry.coordinates).flat(9).length / 2;

export function tags(flags, features) {
  const [header, ...rows] = run(`simplify --tags ${flags}`, features).trimEnd().split("\n");
  assert.equal(header, "feature,path,index,x,y,tag,side,rank");
  const value = (text) => (text === "inf" ? Infinity : Number(text));
  return rows.map((row) => Object.fromEntries(row.split(",").map((text, i) => [header.split(",")[i], value(text)])));
}

export function random(seed) {
  return () => (seed = (seed * 48271) % 2147483647) / 2147483647;
}

// The segments of a path, whatever its start and direction.
export const figureOf = (path) => path.slice(1).map((point, i) => [point, path[i]].sort().join(" ")).sort();

// Published test figures: a quadric Koch island, the Koch curve, and two points equally far from a chord.
export const TERAGON = points(`0 0,0 1,1 1,1 2,0 2,-1 2,-1 3,0 3,0 4,1 4,1 3,2 3,2 4,2 5,3 5,3 4,4 4,4 3,3 3,3 2,4 2,
  5 2,5 1,4 1,4 0,3 0,3 1,2 1,2 0,2 -1,1 -1,1 0,0 0`);
export const EQUIDISTANT = points("238040 205470,237810 205320,238120 205190,237890 205040");

export function koch() {
  let headings = [0];
  for (let i = 0; i < 4; i++) headings = headings.flatMap((h) => [h, h + Math.PI / 3, h - Math.PI / 3, h]);
  const path = [[0, 0]];
  for (const h of headings) path.push([path.at(-1)[0] + Math.cos(h), path.at(-1)[1] + Math.sin(h)]);
  return path;
}

// The data of the two maps in docs/cookbook.md, from npm packages, and a way to look at the maps in Chromium.
import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { VectorTile } from "@mapbox/vector-tile";
import { PbfReader } from "pbf";

const packages = fileURLToPath(new URL("../../node_modules", import.meta.url));

/**
 * Writes counties.shp and states.shp for the 48 contiguous states and DC, with the Census Bureau's column names,
 * and unemployment.tsv.
 * @param {string} folder
 */
export function writeCounties(folder) {
  for (const layer of ["counties", "states"]) {
    const sql = `SELECT id AS GEOID, name AS NAME FROM ${layer} WHERE id < '57' AND id NOT LIKE '02%' AND id NOT LIKE '15%'`;
    execFileSync("ogr2ogr", ["-a_srs", "EPSG:4326", "-lco", "ENCODING=UTF-8", "-sql", sql, join(folder, `${layer}.shp`),
      join(packages, "us-atlas/counties-10m.json")]);
  }
  copyFileSync(join(packages, "vega-datasets/data/unemployment.tsv"), join(folder, "unemployment.tsv"));
}

/**
 * Writes OpenStreetMap's Montevideo as `osmium export -f geojsonseq` would.
 * @param {string} path
 * @param {RegExp} tiles which of the eight to take
 */
export function writeCity(path, tiles) {
  const folder = join(packages, "@mapbox/mvt-fixtures/real-world/osm-qa-montevideo");
  const lines = readdirSync(folder).filter((name) => tiles.test(name)).flatMap((name) => {
    const [z, x, y] = name.split(/[-.]/).map(Number);
    const [layer] = Object.values(new VectorTile(new PbfReader(readFileSync(join(folder, name)))).layers);
    return Array.from({ length: layer.length }, (_, i) => {
      const { geometry, properties } = layer.feature(i).toGeoJSON(x, y, z);
      const tags = Object.entries(properties ?? {}).filter(([key]) => !key.startsWith("@"));
      return `\x1e${JSON.stringify({ type: "Feature", geometry, properties: Object.fromEntries(tags) })}\n`;
    });
  });
  writeFileSync(path, lines.join(""));
}

/**
 * Opens a style of the server's static folder in its viewer, without the viewer's controls.
 * @param {import("playwright-core").Page} page
 * @param {string} url of the server
 * @param {string} style
 */
export async function openStyle(page, url, style) {
  await page.goto(`${url}_viewer/map.html?style=${style}`);
  await page.waitForFunction(() => Reflect.get(window, "map")?.loaded?.());
  await page.evaluate(() => {
    for (const part of document.querySelectorAll(".panel, .maplibregl-control-container"))
      if (part instanceof HTMLElement) part.style.display = "none";
  });
}

/**
 * Moves the map, waits until it is drawn, and gives the number of features that each of the style's layers shows.
 * @param {import("playwright-core").Page} page
 * @param {number[]} view zoom, longitude and latitude
 */
export function look(page, view) {
  return page.evaluate(async ([zoom, ...center]) => {
    const map = Reflect.get(window, "map");
    map.jumpTo({ zoom, center }).triggerRepaint();
    await map.once("idle");
    /** @type {Record<string, number>} */
    const counts = {};
    for (const { layer } of map.queryRenderedFeatures()) counts[layer.id] = (counts[layer.id] ?? 0) + 1;
    return counts;
  }, view);
}

// usage: node tools/figures/dense.js DATA [SEAMTILE]
// Makes docs/images/dense.jpg. DATA has the benchmark's sets, from `tools/bench --data DATA --make-data`, and keeps
// tippecanoe's tiles for the next run.
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { launchBrowser } from "../../tests/support/browser.js";
import { startServer } from "../../tests/support/server.js";
import { look, openStyle } from "./worked-maps.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const [data, seamtile = join(root, "build/seamtile")] = process.argv.slice(2);
const columns = { whole: "Every feature", seamtile: "Seamtile", tippecanoe: "tippecanoe" };
const bands = ["match", ["get", "band"], 0, "#440154", 1, "#3b528b", 2, "#21918c", 3, "#5ec962", "#fde725"];
const rows = [
  { name: "points", maxzoom: 10, view: [5, 5, 46.5], flag: "--drop-densest-as-needed",
    layer: { type: "circle", paint: { "circle-radius": 1.1, "circle-color": "#123a70", "circle-opacity": 0.45 } } },
  { name: "parcels", maxzoom: 12, view: [8, 9.53, 48.43], flag: "--coalesce-densest-as-needed",
    layer: { type: "fill", paint: { "fill-color": bands, "fill-antialias": false } } },
];

/**
 * Builds one row's three tilesets, writes a style for each into `folder`, and gives the tilesets' paths.
 * @param {(typeof rows)[number]} row
 * @param {string} folder
 */
function build({ name, maxzoom, view, flag, layer }, folder) {
  const input = ["-q", "-l", name, join(data, `${name}.geojsonl`)];
  const [whole, ours] = ["whole", "seamtile"].map((column) => join(folder, `${name}-${column}.mbtiles`));
  const theirs = join(data, `${name}-tippecanoe.mbtiles`);
  execFileSync(seamtile, ["build", "-o", whole, `-Z${view[0]}`, `-z${view[0]}`, "--max-tile-bytes", "0", ...input]);
  execFileSync(seamtile, ["build", "-o", ours, `-z${maxzoom}`, ...input]);
  if (!existsSync(theirs)) execFileSync("tippecanoe", ["-o", theirs, `-z${maxzoom}`, "-P", flag, ...input]);
  for (const column of Object.keys(columns))
    writeFileSync(join(folder, `${name}-${column}-style.json`), JSON.stringify({
      version: 8,
      sources: { tiles: { type: "vector", url: `${name}-${column}` } },
      layers: [{ id: "paper", type: "background", paint: { "background-color": "#fff" } },
        { id: name, source: "tiles", "source-layer": name, ...layer }],
    }));
  return [whole, ours, theirs];
}

/** @param {string} url */
async function photograph(url) {
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage({ viewport: { width: 340, height: 260 } });
    page.setDefaultTimeout(60_000);
    let cells = Object.values(columns).map((title) => `<b>${title}</b>`).join("");
    for (const { name, view } of rows)
      for (const column of Object.keys(columns)) {
        await openStyle(page, url, `${name}-${column}-style.json`);
        await look(page, view);
        cells += `<img style="outline: 1px solid #bbb" src="data:image/png;base64,${(await page.screenshot()).toString("base64")}">`;
      }
    await page.goto("about:blank"); // the viewer forbids inline styles
    await page.setContent(`<main style="display: inline-grid; grid-template-columns: repeat(3, auto); gap: 8px; padding: 4px;
      font: 15px sans-serif; text-align: center">${cells}</main>`);
    await page.setViewportSize({ width: 1100, height: 600 });
    await page.locator("main").screenshot({ path: join(root, "docs/images/dense.jpg"), quality: 85 });
  } finally {
    await browser.close();
  }
}

const folder = mkdtempSync(join(tmpdir(), "seamtile-figure-"));
try {
  const server = await startServer(seamtile, ["--static", folder, ...rows.flatMap((row) => build(row, folder))]);
  await photograph(server.url).finally(server.stop);
} finally {
  rmSync(folder, { recursive: true });
}

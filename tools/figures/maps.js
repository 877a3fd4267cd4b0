// usage: node tools/figures/maps.js [SEAMTILE]
// Makes docs/images/choropleth.jpg and streets.jpg.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { launchBrowser } from "../../tests/support/browser.js";
import { startServer } from "../../tests/support/server.js";
import { look, openStyle, writeCity, writeCounties } from "./worked-maps.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const seamtile = process.argv[2] ?? join(root, "build/seamtile");
const views = { choropleth: [6.3, -86.2, 35.2], streets: [14.2, -56.172, -34.9035] };

/** @param {string} url */
async function photograph(url) {
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage({ viewport: { width: 1040, height: 520 } });
    for (const [name, view] of Object.entries(views)) {
      await openStyle(page, url, `${name}.json`);
      await look(page, view);
      await page.screenshot({ path: join(root, `docs/images/${name}.jpg`), quality: 80 });
    }
  } finally {
    await browser.close();
  }
}

const folder = mkdtempSync(join(tmpdir(), "seamtile-figure-"));
try {
  writeCounties(folder);
  writeCity(join(folder, "city.json"), /mvt/);
  const inputs = { counties: ["--join", "unemployment.tsv", "counties.shp", "states.shp"], basemap: ["city.json"] };
  for (const [name, words] of Object.entries(inputs))
    execFileSync(seamtile, ["build", "-q", "--config", join(root, `config/${name}.yaml`), "-o", `${name}.mbtiles`, ...words], { cwd: folder });
  const tilesets = Object.keys(inputs).map((name) => join(folder, `${name}.mbtiles`));
  const server = await startServer(seamtile, ["--static", join(root, "config/styles"), ...tilesets]);
  await photograph(server.url).finally(server.stop);
} finally {
  rmSync(folder, { recursive: true });
}

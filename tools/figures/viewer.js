// usage: node tools/figures/viewer.js [SEAMTILE]
// Makes docs/images/viewer.png: tiles the sample, serves it, and photographs the viewer.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { launchBrowser } from "../../tests/support/browser.js";
import { startServer } from "../../tests/support/server.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const seamtile = process.argv[2] ?? join(root, "build/seamtile");

/** @param {import("playwright-core").Page} page */
function drawn(page) {
  return page.evaluate(async () => {
    const map = Reflect.get(window, "map");
    map.triggerRepaint();
    await map.once("idle");
  });
}

/** @param {string} url */
async function photograph(url) {
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage({ viewport: { width: 1040, height: 560 } });
    await page.goto(url);
    await page.waitForFunction(() => Reflect.get(window, "map")?.loaded?.());
    await drawn(page);
    await page.getByText(/tiles? of zoom/).waitFor();
    await page.mouse.click(812, 385);
    await page.waitForSelector(".features");
    await drawn(page);
    await page.screenshot({ path: join(root, "docs/images/viewer.png") });
  } finally {
    await browser.close();
  }
}

const folder = mkdtempSync(join(tmpdir(), "seamtile-figure-"));
try {
  const file = join(folder, "iceland.mbtiles");
  const layers = ["land", "rivers", "coast"].map((layer) => join(root, "tools/sample", layer));
  execFileSync(seamtile, ["build", "-q", "-o", file, "-n", "Iceland", "-A", "GSHHG, by Wessel and Smith", ...layers]);
  const server = await startServer(seamtile, [file]);
  await photograph(`${server.url}iceland/`).finally(server.stop);
} finally {
  rmSync(folder, { recursive: true });
}

// The pages under "Use in your map" run in Chromium, with the libraries from node_modules in place of the CDN's.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { launchBrowser } from "../support/browser.js";
import { startServer } from "../support/server.js";

const modules = join(process.env.SEAMTILE_SOURCE, "node_modules");
const [WIDTH, HEIGHT] = [600, 400];
const CORNERS = [[10, 50], [11, 51]];

// Where each library draws a longitude and latitude.
const PROJECT = {
  MapLibre: (at) => Object.values(window.map.project(at)),
  Leaflet: ([longitude, latitude]) => Object.values(window.map.latLngToContainerPoint([latitude, longitude])),
  OpenLayers: (at) => window.map.getPixelFromCoordinate(window.ol.proj.fromLonLat(at)),
};

function build(folder) {
  const geometry = { type: "Polygon", coordinates: [[[10, 50], [11, 50], [11, 51], [10, 51], [10, 50]]] };
  writeFileSync(join(folder, "park.json"), JSON.stringify({ type: "Feature", geometry, properties: {} }));
  const credit = `<a href="https://example.org/">Survey office</a><img src=x onerror="window.hacked=1"></script>`;
  execFileSync("seamtile", ["build", "-q", "-z", "10", "-o", "park.mbtiles", "-A", credit, "park.json"], { cwd: folder });
}

function fromModules(route) {
  const [, name, version, path] = /^\/([^@]+)@([^/]+)(.*)/.exec(new URL(route.request().url()).pathname);
  assert.equal(JSON.parse(readFileSync(join(modules, name, "package.json"))).version, version);
  return route.fulfill({ path: join(modules, name, path), headers: { "Access-Control-Allow-Origin": "*" } });
}

async function run(context, client, url) {
  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  const tile = page.waitForRequest(/\.pbf\?key=1$/);
  await page.goto(url);
  await tile;
  assert.equal(await page.getByRole("link", { name: "Survey office" }).getAttribute("href"), "https://example.org/");

  const [[left, bottom], [right, top]] = await Promise.all(CORNERS.map((at) => page.evaluate(PROJECT[client], at)));
  assert.ok(left > 0 && right < WIDTH && top >= 0 && bottom <= HEIGHT && bottom - top > HEIGHT / 2, `${client} fits the bounds`);
  const colourAt = async (x, y) => (await page.screenshot({ clip: { x, y, width: 1, height: 1 } })).toString("hex");
  await page.evaluate(() => void (document.body.style.background = "#888")); // OpenLayers fills with white
  for (let tries = 0; (await colourAt(left + 30, top + 70)) === (await colourAt(left - 30, top + 70)); tries++) {
    assert.ok(tries < 100, `${client} fills the polygon`);
    await page.waitForTimeout(100);
  }
  assert.deepEqual([faults, await page.evaluate(() => window.hacked)], [[], undefined]);
  await page.close();
}

const folder = mkdtempSync(join(tmpdir(), "seamtile-test-"));
let server, site, browser;
try {
  build(folder);
  server = await startServer("seamtile", [folder]);
  site = await startServer("seamtile", ["--static", folder]);
  browser = await launchBrowser();
  const context = await browser.newContext({ viewport: { width: WIDTH, height: HEIGHT } });
  await context.route(/^https:/, (route) => route.abort());
  await context.route("https://unpkg.com/**", fromModules);
  const viewer = await browser.newPage();
  await viewer.goto(`${server.url}park/?key=1`);
  await viewer.click("#use summary");
  for (const client of Object.keys(PROJECT)) {
    await viewer.getByRole("button", { name: client }).click();
    writeFileSync(join(folder, `${client}.html`), await viewer.textContent("#snippet"));
  }
  await viewer.close();
  for (const client of Object.keys(PROJECT)) await run(context, client, `${site.url}${client}.html`);
} finally {
  await browser?.close();
  const statuses = [await server?.stop(), await site?.stop()];
  rmSync(folder, { recursive: true });
  assert.ok(statuses.every((status) => !status));
}

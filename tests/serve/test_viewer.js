// The viewer in Chromium, on tiles whose every name and value is markup.
import { encodeTile } from "@maplibre/mlt";
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { launchBrowser } from "../support/browser.js";
import { startServer } from "../support/server.js";

const markup = (word) => `<img src=x onerror="window.hacked=1">${word}`;
const FILE = "sub folder/a <b> & #1";
const KEY = `${markup("key")} of-a-long-name`;
const LAYER = markup("layer");

function build(folder) {
  const feature = (type, coordinates, properties) =>
    JSON.stringify({ type: "Feature", geometry: { type, coordinates }, properties });
  const square = [[[10, 50], [11, 50], [11, 51], [10, 51], [10, 50]]];
  writeFileSync(join(folder, "park.json"), feature("Polygon", square, { [KEY]: markup("value") }));
  const places = Array.from({ length: 30 }, (_, i) => feature("Point", [11.1 + (i % 5) / 10, 50 + Math.floor(i / 5) / 5], { size: i * 10 }));
  writeFileSync(join(folder, "places.json"), places.join("\n"));
  mkdirSync(join(folder, "sub folder"));
  writeFileSync(join(folder, "road.json"), feature("LineString", [[9.5, 50], [9.8, 50.5], [9.5, 51]], { lanes: 2 }));
  const credit = `<a href="https://example.org/">Source</a> <a href="javascript:alert(1)">bad</a>${markup("")}`;
  const flags = ["-n", markup("name"), "-N", markup("description"), "-A", credit, "-L", `${LAYER}:park.json`];
  execFileSync("seamtile", ["build", "-q", "-z", "8", "-o", `${FILE}.mbtiles`, ...flags, "road.json", "places.json"], { cwd: folder });
  const layers = [{ id: "mine", type: "line", source: "own", "source-layer": "road" }];
  mkdirSync(join(folder, "site/styles"), { recursive: true });
  writeFileSync(join(folder, "site/index.html"), "Home");
  writeFileSync(join(folder, "site/styles/a #2.json"), JSON.stringify({ version: 8, name: markup("style"), sources: { own: { type: "vector", url: FILE } }, layers }));
}

// MapLibre Tiles with and without a list of layers, and raster tiles that start at zoom 2.
function buildOtherFormats(folder, png) {
  const point = { geometry: { type: "Point", coordinates: [2048, 2048] }, properties: { nested: { a: [1, 2] } } };
  const mlt = encodeTile([{ name: "places", features: [point] }]);
  const json = JSON.stringify({ vector_layers: [{ id: "places", fields: { nested: "" } }] });
  for (const [name, zoom, tile, metadata] of [["columns", 0, mlt, { format: "mlt", json }], ["unlisted", 0, mlt, { format: "mlt" }], ["photo", 2, png, {}]]) {
    const script = `from harness import *
write_tileset(Path(${JSON.stringify(join(folder, `${name}.mbtiles`))}), {(${zoom}, x, y): bytes([${[...tile]}])
  for x in range(1 << ${zoom}) for y in range(1 << ${zoom})}, **${JSON.stringify(metadata)})`;
    execFileSync("python3", ["-B", "-c", script], { cwd: new URL(".", import.meta.url) });
  }
}

// Runs `change`, then waits until the map has drawn all that follows from it.
async function settled(page, change = () => page.waitForFunction(() => window.map?.loaded?.())) {
  await change();
  await page.evaluate(() => window.map.triggerRepaint() ?? window.map.once("idle").then(() => {}));
}

const drawn = (page) =>
  page.evaluate(() => [...new Set(window.map.queryRenderedFeatures().map(({ layer }) => layer.id))].sort());

const pixelOf = (page, place) => page.evaluate((at) => Object.values(window.map.project(at)), place);

async function colourAt(page, place) {
  const [x, y] = await pixelOf(page, place);
  return (await page.screenshot({ clip: { x, y, width: 1, height: 1 } })).toString("hex");
}

async function assertNoMarkupRan(page) {
  assert.equal(await page.locator("img[src=x], b, a[href^=javascript]").count(), 0);
  assert.equal(await page.evaluate(() => window.hacked), undefined);
}

async function listLeadsToTheMap(page, url) {
  await page.goto(`${url}_viewer/`);
  assert.equal(await page.locator("#tilesets h2").textContent(), FILE);
  assert.ok((await page.locator("#tilesets a").textContent()).includes(markup("description")));
  await assertNoMarkupRan(page);
  await page.click("#tilesets a");
  await settled(page);
  assert.equal(await page.textContent("#title"), markup("name"));
  assert.ok(await page.locator("#title").evaluate((title) => title.scrollWidth <= title.clientWidth));
  assert.equal(await page.locator("#attribution a").getAttribute("href"), "https://example.org/");
}

async function featuresAreDrawnAndAnswerAClick(page) {
  assert.deepEqual(await drawn(page), [`fill:${LAYER}`, "line:road", `outline:${LAYER}`, "point:places"]);
  assert.notEqual(await colourAt(page, [10.5, 50.5]), await colourAt(page, [9.9, 50.1]));
  await page.mouse.click(...(await pixelOf(page, [10.5, 50.5])));
  assert.equal(await page.textContent(".features th"), KEY);
  assert.ok(await page.locator(".features th").evaluate((cell) => {
    const range = new Range();
    range.selectNodeContents(cell);
    return range.getClientRects().length === 1;
  }));
  assert.equal(await page.textContent(".features td"), markup("value"));
  await assertNoMarkupRan(page);
  await page.mouse.click(...(await pixelOf(page, [9.9, 50.1])));
  await page.waitForSelector(".features", { state: "detached" });
}

async function attributesColourAndLabel(page) {
  const legend = () => page.locator("#legend li").allTextContents();
  const plain = await colourAt(page, [10.5, 50.2]);
  await settled(page, () => page.selectOption("#colour-by", KEY));
  assert.deepEqual(await legend(), [markup("value"), "other, or no value"]);
  assert.notEqual(await colourAt(page, [10.5, 50.2]), plain);
  await settled(page, () => page.selectOption("#colour-by", "size"));
  assert.deepEqual((await legend()).slice(0, 6), ["under 50", "50 to under 100", "100 to under 150", "150 to under 200", "200 to under 250", "250 or more"]);
  const fills = await page.evaluate(() => window.map.queryRenderedFeatures({ layers: ["point:places"] }).map(({ layer }) => String(layer.paint["circle-color"])));
  assert.equal(new Set(fills).size, 6);
  assert.equal(await colourAt(page, [10.5, 50.2]), await colourAt(page, [9.9, 50.1]), "a layer without the attribute hides nothing");
  await settled(page, () => page.selectOption("#colour-by", { index: 0 }));
  assert.deepEqual([await legend(), await colourAt(page, [10.5, 50.2])], [[], plain]);
  for (const [attribute, label] of [["size", "label:places"], ["lanes", "line-label:road"], [{ index: 0 }, undefined]]) {
    await settled(page, () => page.selectOption("#label-by", attribute));
    assert.equal((await drawn(page)).find((id) => id.includes("label:")), label);
  }
  await assertNoMarkupRan(page);
}

async function statusGivesZoomAndSizes(page) {
  await settled(page, () => page.evaluate(() => void window.map.jumpTo({ center: [10.5, 50.5], zoom: 3 })));
  const tile = await page.request.head(page.url().replace(/#.*/, "3/4/2.pbf"));
  await page.getByText(`Zoom 3.0 · 1 tile of zoom 3: ${tile.headers()["content-length"]} B`).waitFor();
}

async function ownStyleOpens(page, url) {
  await page.click("#home");
  assert.equal(await page.textContent("#styles h2"), markup("style"));
  assert.equal(page.url(), `${url}_viewer/`);
  await page.click("#styles a");
  await settled(page);
  assert.deepEqual([await drawn(page), await page.textContent("#title")], [["mine"], markup("style")]);
  assert.ok((await page.evaluate(() => window.map.getZoom())) > 5);
  await page.getByText(/^Zoom .* tiles? of zoom \d+: \d+\sB/).waitFor();
  assert.equal(await page.locator("#attribution a").getAttribute("href"), "https://example.org/");
  await assertNoMarkupRan(page);
}

async function switchesWork(page) {
  await page.getByLabel("places").uncheck();
  await page.getByLabel(LAYER).uncheck();
  await settled(page, () => page.check("#vertices"));
  assert.deepEqual(await drawn(page), ["line:road", "vertices:road"]);
  await page.check("#borders");
  assert.ok(await page.evaluate(() => window.map.showTileBoundaries));
}

async function snippetsCanBeCopied(page, url) {
  await page.click("#use summary");
  for (const client of ["MapLibre", "Leaflet", "OpenLayers", "QGIS"]) {
    await page.getByRole("button", { name: client }).click();
    const snippet = await page.textContent("#snippet");
    assert.ok(snippet.includes(`${url}sub%20folder/a%20%3Cb%3E`) && !snippet.includes("<img"), snippet);
  }
  await page.click("#copy");
  await page.getByText("Copied").waitFor();
  assert.equal(await page.evaluate(() => navigator.clipboard.readText()), await page.textContent("#snippet"));
}

async function positionSurvivesAReloadOnAPhone(page) {
  await page.evaluate(() => void window.map.jumpTo({ center: [10.25, 50.75], zoom: 9 }));
  await page.waitForURL(/#9\/50.75\/10.25$/);
  await page.setViewportSize({ width: 360, height: 640 });
  await page.reload();
  await settled(page);
  assert.equal(await page.evaluate(() => window.map.getZoom()), 9);
  const panel = await page.locator(".panel").boundingBox();
  assert.ok(panel.x + panel.width <= 360 && panel.height < 160 && !(await page.isVisible("#borders")));
  await page.click("#fold");
  assert.ok(await page.isVisible("#borders"));
}

async function otherFormatsAreDrawn(page, url) {
  await page.goto(`${url}columns/#0/0/0`);
  await settled(page);
  await settled(page, () => page.selectOption("#colour-by", "nested"));
  assert.equal(await page.textContent("#legend li"), `{"a":[1,2]}`);
  await page.mouse.click(...(await pixelOf(page, [0, 0])));
  assert.equal(await page.textContent(".features td"), `{"a":[1,2]}`);
  await page.goto(`${url}unlisted/`);
  await page.getByText("lists no vector_layers").waitFor();
  await page.goto(`${url}photo/#0.6/0/0`);
  await settled(page);
  await page.getByText("tiles of zoom 2").waitFor();
  const drawnColour = await colourAt(page, [10, 10]);
  assert.ok(!(await page.isVisible("#notice")));
  await settled(page, () => page.evaluate(() => void window.map.setZoom(0.4)));
  await page.getByText("the tiles start at zoom 2").waitFor();
  assert.notEqual(await colourAt(page, [10, 10]), drawnColour);
}

async function saysWhyThereIsNoMap(page) {
  await page.route("**/maplibre-gl*", (route) => route.fulfill({ status: 404 }));
  await page.reload();
  assert.match(await page.locator("#notice:visible").textContent(), /built without MapLibre.*Install npm/);
}

async function testPages(browser, url, folder) {
  const page = await browser.newPage({ viewport: { width: 900, height: 600 }, permissions: ["clipboard-read"] });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("request", (request) => /^http/.test(request.url()) && !request.url().startsWith(url) && faults.push(request.url()));
  await listLeadsToTheMap(page, url);
  await featuresAreDrawnAndAnswerAClick(page);
  await attributesColourAndLabel(page);
  await switchesWork(page);
  await statusGivesZoomAndSizes(page);
  await snippetsCanBeCopied(page, url);
  await positionSurvivesAReloadOnAPhone(page);
  await ownStyleOpens(page, url);
  buildOtherFormats(folder, await page.locator("#home img").screenshot());
  await page.setViewportSize({ width: 900, height: 500 });
  while ((await (await page.request.get(`${url}catalog`)).json()).length < 4) await page.waitForTimeout(100);
  await otherFormatsAreDrawn(page, url);
  assert.deepEqual(faults, []);
  await saysWhyThereIsNoMap(page);
}

const folder = mkdtempSync(join(tmpdir(), "seamtile-test-"));
let server, browser;
try {
  build(folder);
  server = await startServer("seamtile", [folder, "--recursive", "--route-prefix", "/maps", "--static", join(folder, "site")]);
  browser = await launchBrowser();
  await testPages(browser, server.url, folder);
} finally {
  await browser?.close();
  const status = await server?.stop();
  rmSync(folder, { recursive: true });
  assert.equal(status ?? 0, 0);
}

// Follows docs/tutorial.md as a reader would, and looks at each page that it says to open.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { launchBrowser } from "../support/browser.js";
import { startServer } from "../support/server.js";

const source = process.env.SEAMTILE_SOURCE;
const text = readFileSync(join(source, "docs/tutorial.md"), "utf8");
const STEP = /(?:Save this as `(?<file>.*)`:\n\n)?^```\w+\n(?<code>[^]*?)^```(?:\n\nOpen <http:\/\/127.0.0.1:8080\/(?<path>.*?)>)?/gm;

const drawn = (page) =>
  page.evaluate(() => [...new Set(window.map.queryRenderedFeatures().map(({ layer }) => layer.id))].sort());

// 20° west is an edge between sheets, which crosses the middle of the island.
const layersAt = (page, place) =>
  page.evaluate((at) => window.map.queryRenderedFeatures(window.map.project(at)).map(({ layer }) => layer.id), place);

const checks = {
  async "iceland/"(page) {
    assert.deepEqual(await drawn(page), ["fill:land", "line:rivers", "outline:land"]);
  },
  async ""(page) {
    assert.deepEqual(await drawn(page), ["land", "rivers", "shore"]);
    assert.deepEqual(await layersAt(page, [-20, 64.8]), ["land"]);
    assert.match(await page.textContent(".maplibregl-ctrl-attrib"), /Wessel and Smith/);
    if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  },
};

async function visit(browser, words, path) {
  const server = await startServer("seamtile", words);
  try {
    const page = await browser.newPage({ viewport: { width: 900, height: 640 } });
    await page.goto(server.url + path);
    await page.waitForFunction(() => window.map?.loaded?.());
    await page.evaluate(() => window.map.triggerRepaint() ?? window.map.once("idle").then(() => {}));
    await checks[path](page);
    await page.close();
  } finally {
    assert.equal(await server.stop(), 0);
  }
}

const folder = mkdtempSync(join(tmpdir(), "seamtile-test-"));
const browser = await launchBrowser();
try {
  process.chdir(folder);
  symlinkSync(join(source, "tools"), "tools");
  const visited = [];
  for (const { groups: { file, code, path } } of text.matchAll(STEP)) {
    if (file) {
      writeFileSync(file, code);
    } else if (path !== undefined) {
      await visit(browser, code.trim().split(" ").slice(2), path);
      visited.push(path);
    } else {
      execFileSync("bash", ["-ec", code], { stdio: "inherit" });
    }
  }
  assert.deepEqual(visited, Object.keys(checks));
} finally {
  await browser.close();
  rmSync(folder, { recursive: true });
}

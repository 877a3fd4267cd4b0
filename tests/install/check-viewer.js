// usage: node check-viewer.js URL
// Fails unless the viewer at URL loads in Chromium, makes its map and is given a tile.
import assert from "node:assert/strict";
import { launchBrowser } from "../support/browser.js";

const browser = await launchBrowser();
try {
  const page = await browser.newPage();
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.message));
  const isTile = (response) => response.url().includes(".pbf") && response.status() === 200;
  await Promise.all([page.waitForResponse(isTile, { timeout: 120_000 }), page.goto(process.argv[2])]);
  await page.waitForSelector("canvas");
  assert.deepEqual(errors, []);
} finally {
  await browser.close();
}

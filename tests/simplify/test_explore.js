// The explore page, in Chromium.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { launchBrowser } from "../support/browser.js";
import { SAMPLE, TERAGON, attempt, countVertices, feature, line, run, scratch } from "./support.js";

const drawn = (page) => page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
const picture = (page, side) => page.$eval(`#${side} canvas`, (canvas) => canvas.toDataURL());
const shownCount = async (page, side) => parseInt((await page.textContent(`#${side} output`)).replaceAll(",", ""));

// Opens the page for these arguments. It must raise no error and ask for nothing.
async function visit(browser, words, check, viewport = { width: 1100, height: 760 }) {
  run(["explore", "-f", "-o", "page.html", ...words]);
  const page = await browser.newPage({ viewport });
  const faults = [];
  page.on("pageerror", (error) => faults.push(error));
  page.on("console", (message) => faults.push(message.text()));
  page.on("request", (request) => request.isNavigationRequest() || faults.push(request.url()));
  await page.goto(pathToFileURL(join(scratch, "page.html")).href);
  await drawn(page);
  await check(page);
  assert.deepEqual(faults, []);
  await page.close();
}

async function runShown(page, selector, output) {
  rmSync(join(scratch, output), { force: true });
  execFileSync("sh", ["-c", await page.textContent(selector)], { cwd: scratch, stdio: "pipe" });
  return readFileSync(join(scratch, output), "utf8");
}

async function assertReproduced(page, side) {
  await drawn(page);
  const { features } = JSON.parse(await runShown(page, `#${side}-command`, "out.geojson"));
  assert.equal(await shownCount(page, side), countVertices(features));
  return countVertices(features);
}

async function clickAlong(page, selector, share) {
  const box = await page.locator(selector).boundingBox();
  await page.mouse.click(box.x + box.width * share, box.y + box.height / 2);
}

async function controlsMatchSimplify(page) {
  const counts = [];
  for (const share of [0.15, 0.4]) {
    await clickAlong(page, "#slider", share);
    counts.push(await assertReproduced(page, "left"));
  }
  assert.ok(counts[0] > 2 * counts[1]);
  await assertReproduced(page, "right");
  await page.uncheck("#seam");
  assert.ok((await assertReproduced(page, "left")) > counts[1]);
  await page.selectOption("#right select", "height");
  await clickAlong(page, "#plot", 0.3);
  assert.ok((await assertReproduced(page, "right")) > counts[1]);
  assert.match(await page.textContent("#right-command"), /--method height .*--no-seam --favour left/);
}

async function mapMoves(page) {
  const zoom = async () => Number(/zoom (\S+)/.exec(await page.textContent("#scale"))[1]);
  const [start, before] = [await zoom(), await picture(page, "right")];
  await page.uncheck("#anchors");
  await drawn(page);
  assert.notEqual(await picture(page, "right"), before);
  await page.press("#left canvas", "+");
  await drawn(page);
  assert.ok(Math.abs((await zoom()) - start - 1) < 0.11);
  const still = await picture(page, "right");
  await page.dragAndDrop("#left canvas", "#left canvas", { sourcePosition: { x: 99, y: 99 }, targetPosition: { x: 200, y: 99 } });
  await drawn(page);
  assert.notEqual(await picture(page, "right"), still);
  // At 65° north a tile unit of zoom 6 is 64.6 m, and eight of them square are 33,400 m².
  await page.fill("#threshold", "33400");
  await page.click("#zoom");
  await drawn(page);
  assert.deepEqual([await page.textContent("#zoom"), await zoom()], ["Suits zoom 6.0", 6]);
}

async function pointingLightsRuns(page) {
  const box = await page.locator("#left canvas").boundingBox();
  const unit = (0.43 * Math.min(box.width, box.height)) / 3;
  const dark = await picture(page, "right");
  await page.mouse.move(box.x + box.width / 2 - 2 * unit, box.y + box.height / 2 + unit); // at (0, 1)
  await drawn(page);
  assert.equal(await page.textContent("#pointed"), "a run of 2 vertices leaves above 0.5 units²");
  assert.notEqual(await picture(page, "right"), dark);
  await page.hover("#plot");
  await drawn(page);
  assert.match(await page.textContent("#pointed"), /^lit on the maps/);
}

test("the page", async (t) => {
  const browser = await launchBrowser();
  const name = "it's <b> & $(x) \".geojson";
  writeFileSync(join(scratch, name), JSON.stringify(line(TERAGON)));
  try {
    await t.test("shows the counts that simplify gives, and pans and zooms", () =>
      visit(browser, ["--favour", "left", `${SAMPLE}/coast`], async (page) => {
        await controlsMatchSimplify(page);
        await mapMoves(page);
      }));
    await t.test("lights runs, and keeps names as text", () =>
      visit(browser, ["--planar", "--keep-ends", "--threshold", "0.5", "-l", "</script><!--", name], async (page) => {
        assert.equal(await page.textContent("#title"), name);
        assert.equal(await assertReproduced(page, "left"), 29);
        await pointingLightsRuns(page);
      }));
    await t.test("stacks its maps on a phone", () =>
      visit(browser, [`${SAMPLE}/rivers`], async (page) => {
        const [top, bottom] = await Promise.all(["#left", "#right"].map((side) => page.locator(side).boundingBox()));
        assert.deepEqual([top.width, bottom.width, await page.evaluate(() => document.documentElement.scrollWidth)], [360, 360, 360]);
        assert.ok(top.height > 200 && bottom.y >= top.y + top.height);
      }, { width: 360, height: 740 }));
  } finally {
    await browser.close();
  }
});

test("of a large input the page shows a window", () => {
  const rows = Array.from({ length: 700 }, (_, y) => line(Array.from({ length: 1000 }, (_, x) => [x, y + (x % 2) / 2])));
  const { status, stderr } = attempt("explore --planar --centre 900,-50 -o large.html", rows);
  assert.equal(status, 0, stderr);
  const [, shown, x, y] = /shows (\d+) of the 700000 vertices, round ([\d.]+),([\d.]+)/.exec(stderr).map(Number);
  assert.ok(Math.abs(shown - 300000) < 9000 && Math.abs(x - 900) <= 60 && y < 5, stderr);
  assert.match(readFileSync(join(scratch, "large.html"), "utf8"), new RegExp(`"leftOut":${700000 - shown},`));
});

test("input that has no lines is refused", () => {
  assert.match(attempt("explore -o dots.html", [feature("Point", [0, 0])]).stderr, /no lines or polygons/);
  assert.equal(attempt("explore", [line(TERAGON)]).status, 2);
});

// The page's state, and the controls and texts that show it.
import { Drawing, METHODS, PINNED, countFrom } from "./data.js";
import { MapSurface } from "./map.js";
import { Plot } from "./plot.js";

const EQUATOR = 40075016.68557849;
const TILE_PIXELS = 512;
const UNITS_PER_PIXEL = 8; // of a 4096 tile
const BUILD_THRESHOLD = 8; // square tile units

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 */
function find(selector, type) {
  const element = document.querySelector(selector);
  if (element instanceof type) return element;
  throw new Error(`the page has no ${selector}`);
}

/**
 * @param {string} selector
 * @param {string} text
 */
function say(selector, text) {
  const element = find(selector, HTMLElement);
  if (element.textContent !== text) element.textContent = text;
}

/** @type {import("./data.js").Stored} */
const stored = JSON.parse(find("#data", HTMLScriptElement).text);
const drawings = stored.drawings.map((drawing) => new Drawing(drawing));
const range = drawings[1].range();
const unit = stored.planar ? "units²" : "m²";
const [slider, exact, seam, anchors] = ["#slider", "#threshold", "#seam", "#anchors"].map((selector) =>
  find(selector, HTMLInputElement),
);
const view = { x: 0, y: 0, scale: 1 };
const source = new MapSurface(document.createElement("canvas"), view);
const plot = new Plot(find("#plot", HTMLCanvasElement), range, drawings[0].count);
const panes = ["left", "right"].map((side) => ({
  side,
  select: find(`#${side} select`, HTMLSelectElement),
  map: new MapSurface(find(`#${side} canvas`, HTMLCanvasElement), view),
  filtered: new MapSurface(document.createElement("canvas"), view),
}));
/** @typedef {(typeof panes)[number]} Pane */

let threshold = 0;

/**
 * What the pointer is on: a vertex of a map, or a band of tags in the plot.
 * @typedef {{ pane: Pane, vertex: number } | { low: number, high: number } | null} Target
 */

/** @type {Target} */
let pointed = null;

/** Each layer of the picture is drawn again only when it or one under it has changed. */
const STALE = { nothing: 0, pointer: 1, filter: 2, view: 3 };
let stale = STALE.nothing;

const drawing = () => drawings[Number(seam.checked)];
const tagsOf = (/** @type {Pane} */ pane) => drawing().tags[pane.select.selectedIndex];
const sortedOf = (/** @type {Pane} */ pane) => drawing().sorted[pane.select.selectedIndex];
const rounded = (/** @type {number} */ value) => Number(value.toPrecision(3));
const whole = (/** @type {number} */ count) => count.toLocaleString("en");
const figure = (/** @type {number} */ value) => value.toLocaleString("en", { maximumSignificantDigits: 3 });
const tenths = (/** @type {number} */ value) => (Math.round(value * 10) / 10).toFixed(1); // never "-0.0"
const vertices = (/** @type {number} */ count) => `${whole(count)} ${count === 1 ? "vertex" : "vertices"}`;

/** The length on the ground of a stored unit at the centre of the view. */
function groundStep() {
  const northing = stored.north - view.y * stored.step;
  return stored.planar ? stored.step : stored.step / Math.cosh(Math.min(Math.abs(northing / EQUATOR), 0.5) * 2 * Math.PI);
}

/** The scale at which a build with the default threshold shows this much detail. */
const suitedScale = () => groundStep() / (UNITS_PER_PIXEL * Math.sqrt(threshold / BUILD_THRESHOLD));
const zoomOf = (/** @type {number} */ scale) => Math.log2((scale * EQUATOR) / stored.step / TILE_PIXELS);

/** @param {string} word */
function quoted(word) {
  return /^[\w%+,./:=@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/**
 * @param {string} name
 * @param {Pane} pane
 * @param {number} value
 * @param {string} output
 */
function command(name, pane, value, output) {
  const words = ["seamtile", name, "--method", pane.select.value, "--threshold", String(value)];
  if (!seam.checked) words.push("--no-seam");
  for (let i = 0; i < stored.flags.length; i += 2) {
    const [flag, given] = stored.flags.slice(i, i + 2);
    if (name !== "build" || flag !== "keep-ends") words.push(`--${flag}`, ...(given === null ? [] : [given]));
  }
  const inputs = stored.inputs.map((path) => (/^-./.test(path) ? `./${path}` : path));
  return [...words, "-o", output, ...inputs].map(quoted).join(" ");
}

function describeScale() {
  const length = stored.planar ? "units" : "m";
  const pixel = `1 pixel = ${figure(groundStep() / view.scale)} ${length}`;
  find("#build-command", HTMLElement).hidden = stored.planar;
  if (stored.planar) {
    say("#zoom", `Suits ${figure(groundStep() / suitedScale())} units a pixel`);
    say("#scale", pixel);
    return;
  }
  const zoom = Math.min(Math.max(Math.floor(zoomOf(view.scale) + 1e-6), 0), 22);
  const tileUnit = ((groundStep() / stored.step) * EQUATOR) / (TILE_PIXELS * UNITS_PER_PIXEL * 2 ** zoom);
  say("#zoom", threshold > 0 ? `Suits zoom ${tenths(zoomOf(suitedScale()))}` : "Full detail");
  say("#scale", `zoom ${tenths(zoomOf(view.scale))} · ${pixel}`);
  say("#build-title", `Tiles that have the left map's detail at zoom ${zoom}`);
  say("#build-command", command("build", panes[0], rounded(threshold / tileUnit ** 2), "out.mbtiles"));
}

/** @param {Pane} pane */
function drawFiltered(pane) {
  const { filtered } = pane;
  const [tags, least] = [tagsOf(pane), Math.fround(threshold)];
  filtered.clear(pane.map.canvas);
  filtered.copy(source);
  filtered.begin(pane.side);
  filtered.strokePaths(drawing(), tags, least);
  if (view.scale > 10 * suitedScale() || drawing().count < 2000)
    filtered.mark(filtered.visible(drawing().points, (i) => tags[i] >= least, 3000), 3);
  filtered.begin("anchor");
  if (anchors.checked) filtered.mark(filtered.visible(drawings[1].anchors, () => true), 5, true);
  const kept = countFrom(sortedOf(pane), threshold);
  const share = ((100 * kept) / drawing().count).toFixed(1);
  say(`#${pane.side} output`, `${whole(kept)} of ${vertices(drawing().count)} (${share} %)`);
  say(`#${pane.side}-command`, command("simplify", pane, threshold, "out.geojson"));
}

/** Lights what is pointed at on the maps and the plot, and returns words for it. */
function drawPointed() {
  const { points } = drawing();
  if (!pointed) return `vertices kept against threshold in ${unit}; drag here, or point at the map`;
  if ("low" in pointed) {
    const { low, high } = pointed;
    for (const pane of panes) {
      const tags = tagsOf(pane);
      pane.map.begin("lit");
      pane.map.mark(pane.map.visible(points, (i) => tags[i] >= low && tags[i] < high), 4);
    }
    plot.cursor(Math.sqrt(low * high), panes.map(sortedOf), "lit");
    return `lit on the maps: tags from ${figure(low)} to ${figure(high)} ${unit}`;
  }
  const { vertex } = pointed;
  const runs = panes.map((pane) => {
    const { line, run } = drawing().stretch(vertex, tagsOf(pane));
    pane.map.light(points, line);
    pane.map.mark(run.map((i) => [pane.map.across(points[2 * i]), pane.map.down(points[2 * i + 1])]), 6);
    return run;
  });
  const tag = tagsOf(pointed.pane)[vertex];
  if (tag >= PINNED) return "an end or a junction, which never leaves";
  plot.cursor(tag, [sortedOf(pointed.pane)], "lit");
  return `a run of ${vertices(runs[panes.indexOf(pointed.pane)].length)} leaves above ${figure(tag)} ${unit}`;
}

function draw() {
  if (stale >= STALE.view) {
    source.clear(panes[0].map.canvas);
    source.begin("source", 1 / devicePixelRatio);
    source.strokePaths(drawing(), drawing().tags[0], 0);
  }
  if (stale >= STALE.filter) {
    panes.forEach(drawFiltered);
    describeScale();
  }
  plot.clear();
  plot.axes();
  for (const pane of panes) {
    pane.map.clear();
    pane.map.copy(pane.filtered);
    plot.curve(sortedOf(pane), pane.side);
  }
  plot.cursor(threshold, panes.map(sortedOf), "ink");
  say("#pointed", drawPointed());
  stale = STALE.nothing;
}

/** @param {number} what */
function redraw(what) {
  if (stale === STALE.nothing) requestAnimationFrame(draw);
  stale = Math.max(stale, what);
}

/**
 * @param {number} value
 * @param {HTMLInputElement} [from] the control that has it already
 */
function setThreshold(value, from) {
  threshold = value;
  if (from !== slider) slider.valueAsNumber = Math.log10(Math.max(value, range[0]));
  if (from !== exact) exact.valueAsNumber = value;
  slider.ariaValueText = `${figure(value)} ${unit}`;
  redraw(STALE.filter);
}

/** @param {Target} target */
function point(target) {
  if (target || pointed) redraw(STALE.pointer);
  pointed = target;
}

function fit() {
  const { points } = drawing();
  const { clientWidth, clientHeight } = panes[0].map.canvas;
  const reach = [1, 1];
  points.forEach((value, i) => (reach[i % 2] = Math.max(reach[i % 2], Math.abs(value))));
  Object.assign(view, { x: 0, y: 0, scale: 0.43 * Math.min((clientWidth || 1) / reach[0], clientHeight / reach[1]) });
  redraw(STALE.view);
}

/** @param {Pane} pane */
function connectPane(pane) {
  const { map, select } = pane;
  select.append(...METHODS.map((name) => new Option(name)));
  select.onchange = () => redraw(STALE.filter);
  map.navigate(() => redraw(STALE.view));
  map.canvas.onpointerleave = () => point(null);
  map.canvas.addEventListener("pointermove", (event) => {
    const { x, y } = map.place(event);
    const vertex = event.buttons ? -1 : drawing().nearest(x, y, 14 / view.scale, tagsOf(pane), threshold);
    point(vertex < 0 ? null : { pane, vertex });
  });
}

function connectControls() {
  Object.assign(slider, { min: plot.low, max: plot.high });
  slider.oninput = () => setThreshold(rounded(10 ** slider.valueAsNumber), slider);
  exact.oninput = () => exact.valueAsNumber >= 0 && setThreshold(Math.min(exact.valueAsNumber, 1e38), exact);
  seam.onchange = anchors.onchange = () => {
    point(null);
    redraw(STALE.view);
  };
  find("#fit", HTMLButtonElement).onclick = fit;
  find("#zoom", HTMLButtonElement).onclick = () => {
    panes[0].map.magnify(suitedScale() / view.scale, view);
    redraw(STALE.view);
  };
  plot.canvas.onpointerleave = () => point(null);
  plot.canvas.onpointerdown = plot.canvas.onpointermove = (event) => {
    if (event.type === "pointerdown") plot.canvas.setPointerCapture(event.pointerId);
    if (event.buttons) setThreshold(rounded(plot.tagAt(event.offsetX)));
    point(event.buttons ? null : { low: plot.tagAt(event.offsetX - 3), high: plot.tagAt(event.offsetX + 3) });
  };
  new ResizeObserver(() => redraw(STALE.view)).observe(find("main", HTMLElement));
  matchMedia("(prefers-color-scheme: dark)").onchange = () => redraw(STALE.view);
}

function start() {
  const names = stored.inputs.map((path) => path.replace(/.*\/(?=.)/, "")).join(", ");
  const joins = drawings[1].anchors.length / 2;
  document.title = `${names} – Seamtile explore`;
  say("#title", names);
  say("#unit", unit);
  if (stored.leftOut)
    say("#window", `A window of the input, which has ${whole(stored.leftOut)} more vertices. The commands take it all.`);
  say("#anchor-count", `${whole(joins)} sheet ${joins === 1 ? "anchor" : "anchors"}`);
  seam.checked = stored.seam;
  anchors.checked = joins <= 500; // more would hide the lines
  panes.forEach(connectPane);
  connectControls();
  panes[0].select.selectedIndex = stored.method;
  panes[1].select.value = panes[0].select.value === "douglas-peucker" ? "area" : "douglas-peucker";
  fit();
  const pixel = (groundStep() / view.scale) ** 2;
  setThreshold(stored.threshold >= 0 ? stored.threshold : rounded(Math.max(2 * pixel, range[0])));
}

start();

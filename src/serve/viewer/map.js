// The map of one tileset. Every address is relative to the page's, so it works behind any proxy.
import { addInspector } from "./inspect.js";
import { addSwitches, layerColours, SOURCE, vertexDrawing } from "./layers.js";
import { byId, element, facts, fetchJson, showText } from "./page.js";
import { showSnippets } from "./snippets.js";

/** @typedef {import("./page.js").TileJson} TileJson */

const here = location.origin + location.pathname;
const narrow = matchMedia("(max-width: 640px)").matches;

/** @param {boolean} open */
function unfold(open) {
  byId("fold").setAttribute("aria-expanded", String(open));
  byId("controls").hidden = !open;
}

/**
 * The words of some HTML. The parser sees no tag, and only spells out the entities.
 * @param {string} markup
 */
function wordsOf(markup) {
  const bare = markup.replace(/<\/?[a-z][^<>]*>/gi, "").replaceAll("<", "&lt;");
  return new DOMParser().parseFromString(`<body>${bare}`, "text/html").body.textContent ?? "";
}

/**
 * Credits are usually HTML. Only their words and web links are kept.
 * @param {string} markup
 */
function showAttribution(markup) {
  const nodes = markup.split(/(<a\s[^<>]*>[^<]*<\/a>)/i).map((part) => {
    const href = /^<a\s[^<>]*?href=["'](https?:\/\/[^"'<>]+)/i.exec(part)?.[1];
    return href ? element("a", { href: wordsOf(href), rel: "noreferrer" }, wordsOf(part)) : wordsOf(part);
  });
  byId("attribution").append(...nodes);
  byId("attribution").hidden = !markup;
}

/** @param {TileJson} tileset */
function describe(tileset) {
  document.title = `${tileset.name} · Seamtile`;
  showText("title", tileset.name);
  showText("facts", facts(tileset));
  showText("description", tileset.description === tileset.name ? "" : (tileset.description ?? ""));
  showAttribution(tileset.attribution ?? "");
  showSnippets(tileset);
}

/** @returns {Promise<typeof import("maplibre-gl")>} */
async function loadMapLibre() {
  const url = new URL("maplibre-gl.mjs", import.meta.url).href;
  try {
    return await import(url);
  } catch (error) {
    if ((await fetch(url, { method: "HEAD" })).status !== 404) throw error;
    throw new Error(
      "This server was built without MapLibre, which comes from npm. Install npm and build Seamtile again. " +
        "The tiles are served all the same.",
      { cause: error },
    );
  }
}

/**
 * Below the lowest zoom there is nothing to see, so then the map opens on the tileset's centre.
 * @param {import("maplibre-gl").Map} map
 * @param {TileJson} tileset
 */
function fit(map, { bounds: [west, south, east, north], center, minzoom, maxzoom }) {
  const padding = narrow ? { top: 90, left: 16, right: 16, bottom: 40 } : { top: 36, left: 330, right: 56, bottom: 36 };
  const limit = (/** @type {number} */ latitude) => Math.max(-85, Math.min(85, latitude));
  const view = map.cameraForBounds([west, limit(south), east, limit(north)], { padding, maxZoom: maxzoom + 2 });
  const visible = view && (!minzoom || (view.zoom ?? 0) >= minzoom);
  map.jumpTo(visible ? view : { center: [center[0], center[1]], zoom: center[2] });
}

/**
 * @param {typeof import("maplibre-gl")} maplibre
 * @param {TileJson} tileset
 * @param {import("maplibre-gl").StyleSpecification} style
 */
function openMap(maplibre, tileset, style) {
  const { minzoom, maxzoom, bounds, format } = tileset;
  const source = { tiles: [`${here}{z}/{x}/{y}.${format}`], minzoom, maxzoom, bounds };
  style.sources[SOURCE] = format === "pbf" ? { type: "vector", ...source } : { type: "raster", tileSize: 256, ...source };
  delete style.center;
  delete style.zoom;
  const colours = layerColours(style);
  for (const [layer, colour] of colours) style.layers.push(vertexDrawing(layer, colour));
  const placed = /^#[\d.-]+\/[\d.-]+\/[\d.-]+/.test(location.hash);
  const map = new maplibre.Map({ container: "map", style, hash: true, attributionControl: false });
  if (!placed) fit(map, tileset);
  map.addControl(new maplibre.ScaleControl(), "bottom-right");
  map.addControl(new maplibre.NavigationControl(), "bottom-right");
  map.on("error", ({ error }) => showText("notice", `Part of the map could not be drawn. ${error.message}`));
  map.on("movestart", () => showText("notice", ""));
  map.on("moveend", () => {
    if (minzoom && map.getZoom() < minzoom) showText("notice", `Zoom in: the tiles start at zoom ${minzoom}.`);
  });
  map.once("style.load", () => {
    addSwitches(map, colours);
    addInspector(map, new maplibre.Popup({ closeOnClick: false, focusAfterOpen: false, maxWidth: "320px" }), colours);
  });
  return map;
}

async function main() {
  unfold(!narrow);
  byId("fold").addEventListener("click", () => unfold(Boolean(byId("controls").hidden)));
  const address = `${here.slice(0, -1)}.json`;
  byId("tilejson").setAttribute("href", address);
  const [tileset, style] = await Promise.all([fetchJson(address), fetchJson("style.json")]);
  describe(tileset);
  Object.assign(window, { map: openMap(await loadMapLibre(), tileset, style) }); // for the browser's console
}

main().catch((error) => showText("notice", `There is no map. ${error.message}`));

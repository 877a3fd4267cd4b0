// The map of one tileset, or with ?style=PATH that of a style in the static folder. Every address is relative to
// the page's, so it works behind any proxy.
import { addAttributeChoices, labelLayers } from "./attributes.js";
import { safeAttribution } from "./attribution.js";
import { addInspector } from "./inspect.js";
import { addSwitches, layerColours, SOURCE, vertexLayer } from "./layers.js";
import { byId, encodePath, facts, fetchJson, leastMapZoom, showText } from "./page.js";
import { showSnippets } from "./snippets.js";
import { addStatus } from "./status.js";

/** @typedef {import("./page.js").TileJson} TileJson */

const here = location.origin + location.pathname;
const parameters = new URLSearchParams(location.search);
const stylePath = here.endsWith("/") ? null : parameters.get("style");
parameters.delete("style");
// The rest of the query goes with every request, in case a proxy wants a key.
const query = stylePath === null ? location.search : `?${parameters}`.replace(/\?$/, "");
const narrow = matchMedia("(max-width: 640px)").matches;

/** @param {boolean} open */
function unfold(open) {
  byId("fold").setAttribute("aria-expanded", String(open));
  byId("controls").hidden = !open;
}

/**
 * @param {string} title
 * @param {string} summary
 * @param {string} root the URL of the server's root, relative to the page's
 * @param {Set<string>} attributions
 */
function describe(title, summary, root, attributions) {
  document.title = `${title} · Seamtile`;
  showText("title", title);
  showText("facts", summary);
  byId("home").setAttribute("href", `${root}_viewer/${query}`);
  attributions.delete("");
  byId("attribution").append(...[...attributions].map(safeAttribution));
  byId("attribution").hidden = !attributions.size;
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
function fit(map, tileset) {
  const { bounds: [west, south, east, north], center, minzoom, maxzoom } = tileset;
  const padding = narrow ? { top: 90, left: 16, right: 16, bottom: 40 } : { top: 36, left: 330, right: 56, bottom: 36 };
  const limit = (/** @type {number} */ latitude) => Math.max(-85, Math.min(85, latitude));
  const view = map.cameraForBounds([west, limit(south), east, limit(north)], { padding, maxZoom: maxzoom + 2 });
  const visible = view && (!minzoom || (view.zoom ?? 0) >= leastMapZoom(tileset));
  map.jumpTo(visible ? view : { center: [center[0], center[1]], zoom: center[2] });
}

/**
 * @param {import("maplibre-gl").StyleSpecification} style
 * @param {Map<string, string>} colours of the layers that get a switch
 * @param {TileJson} [tileset] to fit, unless the page's address says where to look
 */
async function openMap(style, colours, tileset) {
  const maplibre = await loadMapLibre();
  const placed = /^#[\d.-]+\/[\d.-]+\/[\d.-]+/.test(location.hash);
  const map = new maplibre.Map({ container: "map", style, hash: true, attributionControl: false });
  if (!placed && tileset) fit(map, tileset);
  map.addControl(new maplibre.ScaleControl(), "bottom-right");
  map.addControl(new maplibre.NavigationControl(), "bottom-right");
  map.on("error", ({ error }) => showText("notice", `Part of the map could not be drawn. ${error.message}`));
  map.on("movestart", () => showText("notice", ""));
  map.once("style.load", () => {
    addSwitches(map, colours);
    addInspector(map, new maplibre.Popup({ closeOnClick: false, focusAfterOpen: false, maxWidth: "min(460px, 90vw)" }), colours);
  });
  return map;
}

async function showTileset() {
  const address = `${here.slice(0, -1)}.json`;
  /** @type {[TileJson, import("maplibre-gl").StyleSpecification]} */
  const [tileset, style] = await Promise.all([fetchJson(address + query), fetchJson(`style.json${query}`)]);
  const depth = Reflect.get(Object(style.metadata), "seamtile:tileset").split("/").length;
  describe(tileset.name, facts(tileset), "../".repeat(depth), new Set([tileset.attribution ?? ""]));
  showText("description", tileset.description === tileset.name ? "" : (tileset.description ?? ""));
  showSnippets(tileset.tiles[0].replace(/\{z\}[^?]*/, "style.json"), tileset);
  byId("tilejson").setAttribute("href", address + query);
  byId("style").setAttribute("href", `style.json${query}`);

  const { minzoom, maxzoom, bounds, format } = tileset;
  const source = Object.assign(style.sources[SOURCE], { tiles: [`${here}{z}/{x}/{y}.${format}${query}`], minzoom, maxzoom, bounds });
  Reflect.deleteProperty(source, "url");
  delete style.center;
  delete style.zoom;
  const colours = layerColours(style);
  for (const [layer, colour] of colours) style.layers.push(vertexLayer(layer, colour));
  style.layers.push(...[...colours.keys()].flatMap(labelLayers));
  const map = await openMap(style, colours, tileset);
  function explainEmptyMap() {
    if (tileset.vector_layers?.length === 0) showText("notice", "Nothing can be drawn: the file's metadata lists no vector_layers.");
    else if (minzoom && map.getZoom() < leastMapZoom(tileset)) showText("notice", `Zoom in: the tiles start at zoom ${minzoom}.`);
  }
  map.on("moveend", explainEmptyMap);
  explainEmptyMap();
  map.once("style.load", () => addAttributeChoices(map, tileset, colours));
  addStatus(map, [source]);
  return map;
}

/**
 * Only a file of this server is opened, whatever the page's address says.
 * @param {string} path
 */
async function showStyle(path) {
  const url = new URL(`../${encodePath(path)}`, here).href + query;
  /** @type {import("maplibre-gl").StyleSpecification} */
  const style = await fetchJson(url);
  if (!style.sources) throw new Error(`${path} is not a style.`);
  const described = await Promise.all(
    Object.values(style.sources).map(async (source) => {
      const tileJson = "url" in source && source.type !== "image" ? await fetchJson(source.url ?? "").catch(() => ({})) : {};
      return { ...tileJson, ...source };
    }),
  );
  describe(style.name || path, `Style · ${path}`, "../", new Set(described.map(({ attribution }) => String(attribution ?? ""))));
  showSnippets(url);
  byId("tilejson").hidden = true;
  byId("style").setAttribute("href", url);
  const tileset = described.find(({ tilejson, bounds, center }) => tilejson && bounds && center);
  const map = await openMap(style, new Map(), style.center ? undefined : tileset);
  addStatus(map, described.filter(({ tiles }) => String(tiles?.[0]).startsWith(`${location.origin}/`)));
  return map;
}

async function main() {
  unfold(!narrow);
  byId("fold").addEventListener("click", () => unfold(Boolean(byId("controls").hidden)));
  Object.assign(window, { map: await (stylePath === null ? showTileset() : showStyle(stylePath)) }); // for the browser's console
}

main().catch((error) => showText("notice", `There is no map. ${error.message}`));

// Pages and settings to copy, for each kind of client.
import { safeAttribution } from "./attribution.js";
import { byId, element, leastMapZoom } from "./page.js";

/** @typedef {import("./page.js").TileJson} TileJson */

// The tests run the pages with these versions.
const MAPLIBRE = "https://unpkg.com/maplibre-gl@6.22.0/dist";
const LEAFLET = "https://unpkg.com/leaflet@1.9.4/dist";
const VECTOR_GRID = "https://unpkg.com/leaflet.vectorgrid@1.3.0/dist";
const OPENLAYERS = "https://unpkg.com/ol@10.11.0";

/**
 * A JavaScript literal that is safe inside a script element too.
 * @param {unknown} value
 */
function literal(value) {
  return JSON.stringify(value).replaceAll("<", "\\u003c");
}

/**
 * @param {string} stylesheet
 * @param {string[]} libraries
 * @param {string} code
 */
function page(stylesheet, libraries, code) {
  return `<!doctype html>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Map</title>
<link rel="stylesheet" href="${stylesheet}">
${libraries.map((url) => `<script src="${url}"></script>\n`).join("")}<div id="map" style="position: fixed; inset: 0"></div>
<script type="module">
${code}
</script>
`;
}

/**
 * Leaflet and OpenLayers put this into the page as it is.
 * @param {TileJson} tileset
 */
function credit({ attribution }) {
  return literal(safeAttribution(attribution ?? "").innerHTML);
}

/**
 * MapLibre takes the attribution from the style's sources.
 * @param {string} style its URL
 * @param {TileJson} [tileset] the one to fit, unless the style says where to look
 */
function mapLibre(style, tileset) {
  const view = tileset && `
  bounds: ${literal(tileset.bounds)},
  fitBoundsOptions: { padding: 20, maxZoom: ${tileset.maxzoom} },
  minZoom: ${Math.min(leastMapZoom(tileset), 22)},`;
  return page(`${MAPLIBRE}/maplibre-gl.css`, [], `import * as maplibregl from "${MAPLIBRE}/maplibre-gl.mjs";

window.map = new maplibregl.Map({
  container: "map",
  style: ${literal(style)},${view ?? ""}
});`);
}

/** @param {TileJson} tileset */
function leaflet(tileset) {
  const { tiles, bounds: [west, south, east, north], minzoom, maxzoom, vector_layers: layers } = tileset;
  const styles = layers && `
  vectorTileLayerStyles: {
${layers.map(({ id }) => `    ${literal(id)}: { weight: 1, radius: 3, fill: true },`).join("\n")}
  },`;
  const libraries = [`${LEAFLET}/leaflet.js`, ...(layers ? [`${VECTOR_GRID}/Leaflet.VectorGrid.bundled.min.js`] : [])];
  return page(`${LEAFLET}/leaflet.css`, libraries, `window.map = L.map("map", { minZoom: ${minzoom} });
map.fitBounds(${literal([[south, west], [north, east]])}, { maxZoom: ${maxzoom} });
${layers ? "L.vectorGrid.protobuf" : "L.tileLayer"}(${literal(tiles[0])}, {
  attribution: ${credit(tileset)},
  maxNativeZoom: ${maxzoom},
  maxZoom: ${Math.max(maxzoom + 2, 18)},${styles ?? ""}
}).addTo(map);`);
}

/** @param {TileJson} tileset */
function openLayers(tileset) {
  const { tiles, bounds, minzoom, maxzoom, vector_layers: layers } = tileset;
  return page(`${OPENLAYERS}/ol.css`, [`${OPENLAYERS}/dist/ol.js`], `window.map = new ol.Map({
  target: "map",
  view: new ol.View({ minZoom: ${minzoom} }),
  layers: [new ol.layer.${layers ? "VectorTile" : "Tile"}({
    source: new ol.source.${layers ? "VectorTile({\n      format: new ol.format.MVT()," : "XYZ({"}
      url: ${literal(tiles[0])},
      attributions: ${credit(tileset)},
      attributionsCollapsible: false,
      minZoom: ${minzoom},
      maxZoom: ${maxzoom},
    }),
  })],
});
const extent = ol.proj.transformExtent(${literal(bounds)}, "EPSG:4326", "EPSG:3857");
map.getView().fit(extent, { padding: [20, 20, 20, 20], maxZoom: ${maxzoom + 1} });`);
}

/**
 * @param {TileJson} tileset
 * @param {string} style
 */
function qgis({ tiles, minzoom, maxzoom, vector_layers: layers }, style) {
  return `Browser panel > ${layers ? "Vector Tiles > New Generic Connection" : "XYZ Tiles > New Connection"}

URL: ${tiles[0]}
Min. zoom level: ${minzoom}
Max. zoom level: ${maxzoom}${layers ? `\nStyle URL: ${style}` : ""}`;
}

/** The clipboard interface exists only on HTTPS and localhost. */
async function copySnippet() {
  getSelection()?.selectAllChildren(byId("snippet"));
  try {
    await navigator.clipboard.writeText(byId("snippet").textContent ?? "");
    byId("copy").textContent = "Copied";
  } catch {
    byId("copy").textContent = document.execCommand("copy") ? "Copied" : "Selected";
  }
}

/**
 * @param {string} style its URL
 * @param {TileJson} [tileset] if the style is the one made for it
 */
export function showSnippets(style, tileset) {
  /** @type {Record<string, string>} */
  const snippets = { MapLibre: mapLibre(style, tileset) };
  if (tileset && tileset.format !== "mlt") {
    Object.assign(snippets, { Leaflet: leaflet(tileset), OpenLayers: openLayers(tileset), QGIS: qgis(tileset, style) });
  }
  const buttons = Object.entries(snippets).map(([name, text]) => {
    const button = element("button", {}, name);
    button.addEventListener("click", () => {
      for (const other of buttons) other.setAttribute("aria-pressed", String(other === button));
      byId("snippet").textContent = text;
      byId("copy").textContent = "Copy";
    });
    return button;
  });
  byId("clients").append(...buttons);
  buttons[0].click();
  byId("copy").addEventListener("click", copySnippet);
}

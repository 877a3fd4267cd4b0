// Code to copy, for each kind of client.
import { byId, element } from "./page.js";

/** @typedef {import("./page.js").TileJson} TileJson */

/**
 * A JavaScript literal that is safe inside a script element too.
 * @param {unknown} value
 */
function literal(value) {
  return JSON.stringify(value).replaceAll("<", "\\u003c");
}

/**
 * @param {TileJson} tileset
 * @param {string} style
 */
function mapLibre(tileset, style) {
  return `const map = new maplibregl.Map({
  container: "map",
  style: ${literal(style)},
  bounds: ${literal(tileset.bounds)},
});`;
}

/** @param {TileJson} tileset */
function leaflet({ tiles, center, minzoom, maxzoom, vector_layers: layers }) {
  const start = `const map = L.map("map").setView(${literal([center[1], center[0]])}, ${center[2]});`;
  const zooms = `  minZoom: ${minzoom},\n  maxNativeZoom: ${maxzoom},`;
  if (!layers) return `${start}\nL.tileLayer(${literal(tiles[0])}, {\n${zooms}\n}).addTo(map);`;
  return `// Needs the plug-in Leaflet.VectorGrid.
${start}
L.vectorGrid.protobuf(${literal(tiles[0])}, {
${zooms}
  vectorTileLayerStyles: {
${layers.map(({ id }) => `    ${literal(id)}: { weight: 1, radius: 3 },`).join("\n")}
  },
}).addTo(map);`;
}

/** @param {TileJson} tileset */
function openLayers({ tiles, center, minzoom, maxzoom, vector_layers: layers }) {
  return `const map = new ol.Map({
  target: "map",
  view: new ol.View({ center: ol.proj.fromLonLat(${literal(center.slice(0, 2))}), zoom: ${center[2]} }),
  layers: [new ol.layer.${layers ? "VectorTile" : "Tile"}({
    source: new ol.source.${layers ? "VectorTile({\n      format: new ol.format.MVT()," : "XYZ({"}
      url: ${literal(tiles[0])},
      minZoom: ${minzoom},
      maxZoom: ${maxzoom},
    }),
  })],
});`;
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

/** @param {TileJson} tileset */
export function showSnippets(tileset) {
  const style = tileset.tiles[0].replace(/\{z\}.*/, "style.json");
  const clients = { MapLibre: mapLibre, Leaflet: leaflet, OpenLayers: openLayers, QGIS: qgis };
  const buttons = Object.entries(clients).map(([name, write]) => {
    const button = element("button", {}, name);
    button.addEventListener("click", () => {
      for (const other of buttons) other.setAttribute("aria-pressed", String(other === button));
      byId("snippet").textContent = write(tileset, style);
      byId("copy").textContent = "Copy";
    });
    return button;
  });
  byId("clients").append(...buttons);
  buttons[0].click();
  byId("copy").addEventListener("click", copySnippet);
}

// The panel's switches, and the vertices that the viewer adds to the served style.
import { byId, element, inputById, swatch } from "./page.js";

/** @typedef {import("maplibre-gl").Map} MapView */

export const SOURCE = "tiles";

/** The kinds of style layer that the served style has for each layer of a tileset, and what colours each. */
export const COLOUR_PROPERTIES = /** @type {const} */ ([
  ["fill", "fill-color"],
  ["outline", "line-color"],
  ["line", "line-color"],
  ["point", "circle-color"],
]);

/**
 * The colour of each of the tileset's layers.
 * @param {import("maplibre-gl").StyleSpecification} style
 */
export function layerColours(style) {
  /** @type {Map<string, string>} */
  const colours = new Map();
  for (const styled of style.layers) {
    if (styled.type === "fill") colours.set(styled["source-layer"] ?? "", String(styled.paint?.["fill-color"]));
  }
  return colours;
}

/**
 * MapLibre draws a circle at every vertex of a line or ring.
 * @param {string} layer
 * @param {string} colour
 * @returns {import("maplibre-gl").CircleLayerSpecification}
 */
export function vertexLayer(layer, colour) {
  return {
    id: `vertices:${layer}`,
    type: "circle",
    source: SOURCE,
    "source-layer": layer,
    layout: { visibility: "none" },
    paint: { "circle-radius": 1.5, "circle-color": "#fff", "circle-stroke-width": 1, "circle-stroke-color": colour },
  };
}

/**
 * @param {MapView} map
 * @param {string} layer
 * @param {boolean} shown
 */
function showLayer(map, layer, shown) {
  for (const kind of ["fill", "outline", "line", "point", "vertices", "label", "line-label"]) {
    const visible = shown && (kind !== "vertices" || inputById("vertices").checked);
    map.setLayoutProperty(`${kind}:${layer}`, "visibility", visible ? "visible" : "none");
  }
}

/**
 * @param {MapView} map whose style has loaded
 * @param {Map<string, string>} colours
 */
export function addSwitches(map, colours) {
  for (const [layer, colour] of colours) {
    const box = element("input", { type: "checkbox", checked: true });
    const update = () => showLayer(map, layer, box.checked);
    box.addEventListener("change", update);
    byId("vertices").addEventListener("change", update);
    byId("layers").append(element("label", { className: "switch" }, swatch(colour), element("span", {}, layer), box));
  }
  inputById("vertices").checked = false;
  byId("layer-section").hidden = !colours.size;
  byId("vertices").closest("label")?.toggleAttribute("hidden", !colours.size);
  const borders = inputById("borders");
  borders.addEventListener("change", () => (map.showTileBoundaries = borders.checked));
  borders.checked = false;
  byId("aids").hidden = false;
}

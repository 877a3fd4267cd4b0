// Shows the attributes of what is clicked.
import { asText, element, swatch } from "./page.js";

/** @typedef {import("maplibre-gl").MapGeoJSONFeature} Feature */

const MOST_SHOWN = 12;

/**
 * The features under a point, each once however many tiles and style layers it is in.
 * @param {import("maplibre-gl").Map} map
 * @param {{x: number, y: number}} point
 */
function featuresAt(map, { x, y }) {
  const radius = matchMedia("(pointer: coarse)").matches ? 12 : 4;
  const pieces = map.queryRenderedFeatures([[x - radius, y - radius], [x + radius, y + radius]]);
  const keyOf = (/** @type {Feature} */ { sourceLayer, id, properties }) => asText([sourceLayer, id, properties]);
  return [...new Map(pieces.map((feature) => [keyOf(feature), feature])).values()];
}

/**
 * @param {Feature} feature
 * @param {Map<string, string>} colours
 */
function describe(feature, colours) {
  const layer = feature.sourceLayer ?? feature.source;
  const kind = feature.geometry.type.replace("Multi", "") + (feature.id === undefined ? "" : ` · id ${feature.id}`);
  const rows = Object.entries(feature.properties).map(([key, value]) =>
    element("tr", {}, element("th", {}, key), element("td", {}, asText(value))),
  );
  return element(
    "section",
    {},
    element("h2", {}, colours.has(layer) ? swatch(colours.get(layer) ?? "") : "", layer, element("span", { className: "muted" }, kind)),
    rows.length ? element("table", {}, ...rows) : element("p", { className: "muted" }, "No attributes"),
  );
}

/**
 * @param {import("maplibre-gl").Map} map whose style has loaded
 * @param {import("maplibre-gl").Popup} popup
 * @param {Map<string, string>} colours
 */
export function addInspector(map, popup, colours) {
  map.on("click", (event) => {
    const features = featuresAt(map, event.point);
    popup.remove();
    if (!features.length) return;
    const shown = features.slice(0, MOST_SHOWN);
    const content = element("div", { className: "features" }, ...shown.map((one) => describe(one, colours)));
    const left = features.length - shown.length;
    if (left) content.append(element("section", { className: "muted" }, `${left} more; zoom in to tell them apart`));
    popup.setLngLat(event.lngLat).setDOMContent(content).addTo(map);
  });
}

// Colours and labels the features by a chosen attribute, and shows the legend.
import { COLOUR_PROPERTIES, SOURCE } from "./layers.js";
import { asText, byId, element, swatch } from "./page.js";

/**
 * @typedef {import("maplibre-gl").Map} MapView
 * @typedef {import("maplibre-gl").ExpressionSpecification} Expression
 *
 * @typedef {object} Scale
 * @property {Expression} colour
 * @property {[string, string][]} legend each entry's colour and text
 */

const CATEGORY_COLOURS = ["#1f78c1", "#e8871e", "#2f9e5b", "#d1384f", "#8459c4", "#8c5a3c", "#e06fb8", "#9a9f1c", "#17b0c0", "#26315e"];
const CLASS_COLOURS = ["#f2c72c", "#8cc63f", "#2fae7c", "#21858e", "#38598c", "#46206f"];
const OTHER_COLOUR = "#a9afb4";

/** @param {unknown} value */
const isNumber = (value) => typeof value === "number" || typeof value === "bigint";

/**
 * Classes that hold about as many of the values each.
 * @param {string} attribute
 * @param {Float64Array} numbers sorted
 * @returns {Scale}
 */
function classes(attribute, numbers) {
  const quantiles = CLASS_COLOURS.map((_, i) => numbers[Math.floor((i * numbers.length) / CLASS_COLOURS.length)]);
  const rounded = quantiles.map((value) => Number(value.toPrecision(3)));
  const starts = new Set(rounded).size === new Set(quantiles).size ? rounded : quantiles;
  const breaks = [...new Set(starts)].slice(1);
  // Where nearly all the values are equal, the rest make the second class.
  if (!breaks.length) breaks.push(numbers.find((value) => value > numbers[0]) ?? numbers[0]);
  const colourOf = (/** @type {number} */ i) => CLASS_COLOURS[Math.round((i * (CLASS_COLOURS.length - 1)) / breaks.length)];
  const steps = breaks.flatMap((start, i) => [start, colourOf(i + 1)]);
  return {
    colour: /** @type {Expression} */ ([
      "case",
      ["==", ["typeof", ["get", attribute]], "number"],
      ["step", ["get", attribute], colourOf(0), ...steps],
      OTHER_COLOUR,
    ]),
    legend: [-Infinity, ...breaks].map((start, i) => [
      colourOf(i),
      i === 0 ? `under ${breaks[0]}` : i === breaks.length ? `${start} or more` : `${start} to under ${breaks[i]}`,
    ]),
  };
}

/**
 * @param {string} attribute
 * @param {string[]} names at least one, and no more than there are colours
 * @returns {Scale}
 */
function categories(attribute, names) {
  const pairs = names.flatMap((name, i) => [name, CATEGORY_COLOURS[i]]);
  /** @type {unknown} */
  const match = ["match", ["to-string", ["get", attribute]], ...pairs, OTHER_COLOUR];
  return {
    colour: /** @type {Expression} */ (["case", ["has", attribute], match, OTHER_COLOUR]),
    legend: names.map((name, i) => [CATEGORY_COLOURS[i], name || "(empty)"]),
  };
}

/**
 * Many different numbers make classes. Otherwise the commonest values get a colour each.
 * @param {string} attribute
 * @param {unknown[]} values at least one
 */
function scaleFor(attribute, values) {
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const text of values.map(asText)) counts.set(text, (counts.get(text) ?? 0) + 1);
  const numbers = Float64Array.from(values.filter(isNumber), Number).filter(Number.isFinite).sort();
  if (numbers.length > values.length / 2 && new Set(numbers).size > CATEGORY_COLOURS.length) return classes(attribute, numbers);
  const commonest = [...counts].sort((a, b) => b[1] - a[1]).slice(0, CATEGORY_COLOURS.length).map(([name]) => name);
  return categories(attribute, commonest.sort(new Intl.Collator(undefined, { numeric: true }).compare));
}

/**
 * @param {string} id
 * @param {string[]} names
 * @param {(attribute: string | undefined) => void} choose
 */
function addChoice(id, names, choose) {
  const select = /** @type {HTMLSelectElement} */ (byId(id));
  for (const name of names) select.append(element("option", { value: name }, name));
  select.selectedIndex = 0;
  select.addEventListener("change", () => choose(names[select.selectedIndex - 1]));
}

/**
 * A layer without the attribute is left unfilled, or states would grey the counties under them. The tileset's list of
 * fields may be incomplete, so a feature that has it is filled all the same.
 * @param {import("./page.js").TileJson} tileset
 * @param {string} layer
 * @param {string} attribute
 * @returns {Expression | number}
 */
function opacityFor(tileset, layer, attribute) {
  const listed = tileset.vector_layers?.some(({ id, fields }) => id === layer && Object.hasOwn(fields, attribute));
  return listed ? 0.7 : ["case", ["has", attribute], 0.7, 0];
}

/**
 * The scale comes from the features in view when the attribute is chosen. It then stays, so that colours keep
 * their meaning as the map moves, until the user asks for a new one.
 * @param {MapView} map
 * @param {Map<string, string>} colours of the layers
 * @param {string[]} names
 * @param {import("./page.js").TileJson} tileset
 */
function addColouring(map, colours, names, tileset) {
  /** @type {string | undefined} */
  let attribute;
  let waitingForValues = false;
  function update() {
    const chosen = attribute;
    const values = chosen === undefined ? [] : map.queryRenderedFeatures()
      .filter(({ layer, properties }) => /^(fill|line|point):/.test(layer.id) && Object.hasOwn(properties, chosen))
      .map(({ properties }) => properties[chosen]);
    const scale = chosen !== undefined && values.length ? scaleFor(chosen, values) : undefined;
    waitingForValues = chosen !== undefined && !scale;
    for (const [layer, colour] of colours) {
      for (const [kind, property] of COLOUR_PROPERTIES) map.setPaintProperty(`${kind}:${layer}`, property, scale?.colour ?? colour);
      map.setPaintProperty(`fill:${layer}`, "fill-opacity", scale && chosen !== undefined ? opacityFor(tileset, layer, chosen) : 0.2);
    }
    const entries = scale ? [...scale.legend, [OTHER_COLOUR, "other, or no value"]] : [];
    byId("legend").replaceChildren(...entries.map(([colour, text]) => element("li", {}, swatch(colour), text)));
    if (waitingForValues) byId("legend").append(element("li", { className: "muted" }, "Nothing in view has it."));
    byId("refit").hidden = !scale;
  }
  addChoice("colour-by", names, (name) => {
    attribute = name;
    update();
  });
  byId("refit").addEventListener("click", update);
  map.on("idle", () => waitingForValues && update());
}

/**
 * The style has no glyphs, so MapLibre draws the text with the browser's fonts.
 * @param {string} layer
 * @returns {import("maplibre-gl").SymbolLayerSpecification[]}
 */
export function labelLayers(layer) {
  /** @type {Expression} */
  const isLine = ["in", ["geometry-type"], ["literal", ["LineString", "MultiLineString"]]];
  const shared = { type: /** @type {const} */ ("symbol"), source: SOURCE, "source-layer": layer };
  const paint = { "text-color": "#1c2730", "text-halo-color": "#fff", "text-halo-width": 1.4 };
  const text = { "text-font": ["sans-serif"], "text-size": 12 };
  return [
    { ...shared, paint, id: `label:${layer}`, filter: ["!", isLine], layout: { ...text, "text-offset": [0, -0.9] } },
    { ...shared, paint, id: `line-label:${layer}`, filter: isLine, layout: { ...text, "symbol-placement": "line", "text-max-angle": 90 } },
  ];
}

/**
 * @param {MapView} map whose style has loaded
 * @param {import("./page.js").TileJson} tileset
 * @param {Map<string, string>} colours of the layers
 */
export function addAttributeChoices(map, tileset, colours) {
  const names = [...new Set(tileset.vector_layers?.flatMap(({ fields }) => Object.keys(fields)))].sort();
  byId("attribute-section").hidden = !names.length;
  addColouring(map, colours, names, tileset);
  addChoice("label-by", names, (attribute) => {
    for (const layer of colours.keys()) {
      for (const { id } of labelLayers(layer)) {
        map.setLayoutProperty(id, "text-field", attribute === undefined ? undefined : ["to-string", ["get", attribute]]);
      }
    }
  });
}

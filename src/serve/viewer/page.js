// What both pages share. Text from a tileset reaches a page only through `element` or textContent.

/**
 * @typedef {object} Summary
 * @property {string} name
 * @property {string} [description]
 * @property {string} format
 * @property {number} minzoom
 * @property {number} maxzoom
 * @property {[number, number, number, number]} bounds
 *
 * @typedef {Summary & {tiles: string[], center: [number, number, number], attribution?: string, tileSize?: number,
 *   vector_layers?: {id: string, fields: Record<string, string>}[]}} TileJson
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id */
export function inputById(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * @param {string} id
 * @param {string} text nothing hides the element
 */
export function showText(id, text) {
  Object.assign(byId(id), { textContent: text, hidden: !text });
}

/** @param {string} colour */
export function swatch(colour) {
  const made = element("i", { className: "swatch" });
  made.style.backgroundColor = colour;
  return made;
}

/** @param {string} url */
export async function fetchJson(url) {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${response.url} answered ${response.status}. ${await response.text()}`);
  return response.json();
}

/**
 * A tileset's name or a file's path, as part of a URL.
 * @param {string} name
 */
export function encodePath(name) {
  return name.split("/").map(encodeURIComponent).join("/");
}

/**
 * An attribute's value. In MapLibre Tiles it may be a list or an object, and hold big integers.
 * @param {unknown} value
 */
export function asText(value) {
  if (typeof value !== "object") return String(value);
  return JSON.stringify(value, (_, inner) => (typeof inner === "bigint" ? `${inner}` : inner));
}

/**
 * The least zoom of a MapLibre map that shows the tiles. It counts in tiles of 512 pixels, and takes the nearest zoom
 * of raster tiles.
 * @param {TileJson} tileset
 */
export function leastMapZoom({ minzoom, tileSize, vector_layers: layers }) {
  return layers || !minzoom ? minzoom : Math.max(0, minzoom + Math.log2((Number(tileSize) || 256) / 512) - 0.5);
}

/** @param {Summary} tileset */
export function facts(tileset) {
  const kind = tileset.format === "pbf" ? "Vector" : tileset.format.toUpperCase();
  return `${kind} tiles · zoom ${tileset.minzoom}–${tileset.maxzoom}`;
}

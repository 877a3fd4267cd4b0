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

/** @param {Summary} tileset */
export function facts(tileset) {
  const kind = tileset.format === "pbf" ? "Vector" : tileset.format.toUpperCase();
  return `${kind} tiles · zoom ${tileset.minzoom}–${tileset.maxzoom}`;
}

// The lists of tilesets and styles. The page is at /_viewer/, and at the root unless the user has a page there.
import { byId, element, encodePath, facts, fetchJson, inputById, showText } from "./page.js";

const FILTER_FROM = 10;
const root = location.origin + location.pathname.replace(/_viewer\/(index\.html)?$/, "");

/** @param {import("./page.js").Summary & {id: string}} tileset */
function card(tileset) {
  const link = element("a", { href: `${root}${encodePath(tileset.id)}/${location.search}` }, element("h2", {}, tileset.id));
  for (const text of new Set([tileset.name, tileset.description])) {
    if (text && text !== tileset.id) link.append(element("p", {}, text));
  }
  link.append(element("p", { className: "muted" }, facts(tileset)));
  return element("li", {}, link);
}

/** @param {{path: string, name?: string, fault?: string}} style */
function styleCard({ path, name, fault }) {
  const parameters = new URLSearchParams(location.search);
  parameters.set("style", path);
  const link = element("a", { href: `${root}_viewer/map.html?${parameters}` }, element("h2", {}, name || path));
  link.append(element("p", { className: "muted" }, path));
  if (fault) {
    link.removeAttribute("href");
    link.append(element("p", { className: "notice" }, fault));
  }
  return element("li", {}, link);
}

async function main() {
  const [tilesets, styles] = await Promise.all(["catalog", "_viewer/styles.json"].map((path) => fetchJson(root + path + location.search)));
  for (const tileset of tilesets) byId("tilesets").append(card(tileset));
  for (const style of styles) byId("styles").append(styleCard(style));
  for (const name of ["catalog", "metrics"]) byId(name).setAttribute("href", root + name + location.search);
  byId("style-section").hidden = !styles.length;
  const cards = [...document.querySelectorAll("li")];
  if (!cards.length) showText("notice", "Nothing is served yet. Put an MBTiles or PMTiles file in the directory.");
  const search = inputById("search");
  search.hidden = cards.length < FILTER_FROM;
  search.addEventListener("input", () => {
    const wanted = search.value.toLowerCase();
    for (const made of cards) made.hidden = !made.textContent?.toLowerCase().includes(wanted);
  });
}

main().catch((error) => showText("notice", `The list could not be loaded. ${error.message}`));

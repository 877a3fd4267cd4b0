// The list of tilesets.
import { byId, element, facts, fetchJson, inputById, showText } from "./page.js";

const FILTER_FROM = 10;

/** @param {import("./page.js").Summary & {id: string}} tileset */
function card(tileset) {
  const link = element("a", { href: `./${encodeURIComponent(tileset.id)}/` }, element("h2", {}, tileset.id));
  for (const text of new Set([tileset.name, tileset.description])) {
    if (text && text !== tileset.id) link.append(element("p", {}, text));
  }
  link.append(element("p", { className: "muted" }, facts(tileset)));
  return element("li", {}, link);
}

async function main() {
  /** @type {HTMLElement[]} */
  const cards = (await fetchJson("catalog")).map(card);
  for (const made of cards) byId("tilesets").append(made);
  if (!cards.length) showText("notice", "Nothing is served yet. Put an MBTiles or PMTiles file in the directory.");
  const search = inputById("search");
  search.hidden = cards.length < FILTER_FROM;
  search.addEventListener("input", () => {
    const wanted = search.value.toLowerCase();
    for (const made of cards) made.hidden = !made.textContent?.toLowerCase().includes(wanted);
  });
}

main().catch((error) => showText("notice", `The list could not be loaded. ${error.message}`));

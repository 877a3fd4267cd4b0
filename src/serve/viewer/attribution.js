// A tileset's attribution is HTML that anyone may have written. Only its words and web links are kept.
import { element } from "./page.js";

/**
 * The words of some HTML. The parser sees no tag, and only spells out the entities.
 * @param {string} markup
 */
function wordsOf(markup) {
  const bare = markup.replace(/<\/?[a-z][^<>]*>/gi, "").replaceAll("<", "&lt;");
  return new DOMParser().parseFromString(`<body>${bare}`, "text/html").body.textContent ?? "";
}

/**
 * @param {string} markup
 * @returns {HTMLSpanElement}
 */
export function safeAttribution(markup) {
  const nodes = markup.split(/(<a\s[^<>]*>[^<]*<\/a>)/i).map((part) => {
    const href = /^<a\s[^<>]*?href=["'](https?:\/\/[^"'<>]+)/i.exec(part)?.[1];
    return href ? element("a", { href: wordsOf(href), rel: "noreferrer" }, wordsOf(part)) : wordsOf(part);
  });
  return element("span", {}, ...nodes);
}

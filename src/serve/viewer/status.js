// Shows the zoom, and the sizes of the tiles in view.
import { showText } from "./page.js";

/** @param {number} bytes */
function readable(bytes) {
  if (bytes < 1000) return `${bytes}\u00a0B`;
  return bytes < 999_500 ? `${Number((bytes / 1e3).toPrecision(3))}\u00a0kB` : `${Number((bytes / 1e6).toPrecision(3))}\u00a0MB`;
}

/**
 * The bytes that are sent for a tile, which are compressed if it is stored so; 0 if there is none.
 * @param {string} url
 * @param {AbortSignal} signal
 */
async function sizeOf(url, signal) {
  const response = await fetch(url, { method: "HEAD", signal });
  return response.status === 200 ? Number(response.headers.get("Content-Length")) : 0;
}

/** @typedef {{type: string, tiles: string[], minzoom?: number, maxzoom?: number, tileSize?: number}} Source */

/**
 * The URL and zoom of each tile of a source that the view needs.
 * @param {import("maplibre-gl").Map} map
 * @param {Source} source
 * @returns {[string, number][]}
 */
function tilesInView(map, { type, tiles, minzoom, maxzoom, tileSize }) {
  const isRaster = type !== "vector";
  return map
    .coveringTiles({ minzoom, maxzoom, tileSize: (isRaster && tileSize) || 512, roundZoom: isRaster })
    .map(({ canonical: { z, x, y } }) => [tiles[0].replace("{z}", `${z}`).replace("{x}", `${x}`).replace("{y}", `${y}`), z]);
}

/**
 * @param {import("maplibre-gl").Map} map
 * @param {Source[]} sources whose tiles are measured
 */
export function addStatus(map, sources) {
  const zoom = () => `Zoom ${map.getZoom().toFixed(1)}`;
  let measuring = new AbortController();
  async function measure() {
    if (!sources.length) return;
    const { signal } = (measuring = new AbortController());
    const zooms = new Map(sources.flatMap((source) => tilesInView(map, source)));
    const sizes = (await Promise.all([...zooms.keys()].map((url) => sizeOf(url, signal).catch(() => 0)))).filter(Boolean);
    if (signal.aborted) return;
    const total = readable(sizes.reduce((sum, size) => sum + size, 0));
    const tileZoom = [...new Set([Math.min(...zooms.values()), Math.max(...zooms.values())])].join("–");
    const summary = sizes.length === 1
      ? `1 tile of zoom ${tileZoom}: ${total}`
      : `${sizes.length} tiles of zoom ${tileZoom}: ${total}, largest ${readable(Math.max(0, ...sizes))}`;
    showText("status", `${zoom()} · ${sizes.length ? summary : "no tiles in view"}`);
  }
  map.on("move", () => {
    measuring.abort();
    showText("status", zoom());
  });
  map.on("moveend", measure);
  showText("status", zoom());
  measure();
}

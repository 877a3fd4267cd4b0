// The stored shapes, and questions about their tags.

/**
 * Arrays are 32-bit words in base 64.
 * @typedef {object} StoredDrawing
 * @property {string} points x and y of every vertex of every path, y growing south
 * @property {string} anchors x and y of the places where sheets were joined
 * @property {string} paths twice the number of vertices, plus 1 if the path is closed
 * @property {string[]} tags floats, for each method; a vertex is kept if its tag reaches the threshold
 *
 * @typedef {object} Stored
 * @property {boolean} planar
 * @property {boolean} seam
 * @property {number} method
 * @property {number} threshold negative if none was given
 * @property {number} step the length of a unit of `points`, in Web Mercator metres or the source's units
 * @property {number} north the northing at which y is 0
 * @property {number} leftOut the vertices of the input that lie outside the window which the page shows
 * @property {(string | null)[]} flags names, each followed by its value
 * @property {string[]} inputs
 * @property {StoredDrawing[]} drawings without seaming, and with it
 *
 * @typedef {{ first: number, end: number, closed: boolean }} Path
 */

export const METHODS = ["area", "weighted", "height", "douglas-peucker"];

/** Tags from here up are those of vertices that never leave. */
export const PINNED = 3e38;

/** @param {string} text */
function decode(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes.buffer;
}

/**
 * How many of the rising `values` are at least `least`.
 * @param {Float32Array} values
 * @param {number} least
 */
export function countFrom(values, least) {
  let [low, high] = [0, values.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle] < Math.fround(least)) low = middle + 1;
    else high = middle;
  }
  return values.length - low;
}

export class Drawing {
  /** @param {StoredDrawing} stored */
  constructor(stored) {
    this.points = new Int32Array(decode(stored.points));
    this.anchors = new Int32Array(decode(stored.anchors));
    this.tags = stored.tags.map((text) => new Float32Array(decode(text)));
    this.sorted = this.tags.map((tags) => tags.slice().sort());
    this.count = this.points.length / 2;
    let end = 0;
    /** @type {Path[]} */
    this.paths = Array.from(new Uint32Array(decode(stored.paths)), (word) => ({
      first: end,
      end: (end += word >>> 1),
      closed: word % 2 === 1,
    }));
  }

  /** The thresholds between which the map changes, but for the very smallest tags. */
  range() {
    const ends = this.sorted.flatMap((sorted) => {
      const finite = sorted.subarray(this.count - countFrom(sorted, 1e-37), this.count - countFrom(sorted, PINNED));
      return finite.length ? [finite[Math.floor(finite.length / 25)], finite[finite.length - 1]] : [];
    });
    return ends.length ? [Math.min(...ends) / 4, Math.max(...ends) * 2] : [0.1, 10];
  }

  /**
   * The vertex nearest to a place and within `reach` of it, or -1. Kept vertices are easier to hit.
   * @param {number} x
   * @param {number} y
   * @param {number} reach
   * @param {Float32Array} tags
   * @param {number} threshold
   */
  nearest(x, y, reach, tags, threshold) {
    let [best, least] = [-1, reach * reach];
    for (let i = 0; i < this.count; i++) {
      const square = (this.points[2 * i] - x) ** 2 + (this.points[2 * i + 1] - y) ** 2;
      const distance = tags[i] < threshold ? square + (reach * reach) / 3 : square;
      if (distance < least) [best, least] = [i, distance];
    }
    return best;
  }

  /**
   * The stretch that becomes one segment when `vertex` leaves, with the two ends that outlast it; or the
   * whole of a ring that then vanishes. `run` is the vertices there that leave together.
   * @param {number} vertex
   * @param {Float32Array} tags
   */
  stretch(vertex, tags) {
    const { first, end, closed } = this.paths.find((path) => vertex < path.end) ?? this.paths[0];
    const size = end - first - Number(closed);
    const at = (/** @type {number} */ place) => first + ((place + 2 * size) % size);
    const goes = (/** @type {number} */ place) => tags[at(place)] <= tags[vertex] && tags[vertex] < PINNED;
    let [from, to] = [vertex - first, vertex - first];
    while (goes(from) && (closed ? to - from < size : from > 0)) from--;
    while (goes(to) && (closed ? to - from < size : to < size - 1)) to++;
    const line = Array.from({ length: to - from + 1 }, (_, i) => at(from + i));
    return { line, run: [...new Set(line)].filter((i) => tags[i] === tags[vertex]) };
  }
}

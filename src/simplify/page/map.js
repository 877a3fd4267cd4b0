// Drawing the maps, and moving about in them.

/** @typedef {import("./data.js").Drawing} Drawing */

/** @typedef {{ x: number, y: number, scale: number }} View the centre, and pixels for each stored unit */

/** A canvas that is drawn on in CSS pixels. */
export class Surface {
  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    // The hint keeps drawing on the processor, which strokes long ragged paths faster than a graphics card.
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
    this.width = 0;
    this.height = 0;
  }

  /** Wipes it, and gives it the size of `like`. */
  clear(like = this.canvas) {
    [this.width, this.height] = [like.clientWidth, like.clientHeight];
    const [width, height] = [this.width, this.height].map((size) => Math.ceil(size * devicePixelRatio) || 1);
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
    this.pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.pen.clearRect(0, 0, width, height);
  }

  /** Starts a path in a colour of the style sheet. @param {string} colour */
  begin(colour, width = 1) {
    this.pen.strokeStyle = this.pen.fillStyle = getComputedStyle(document.body).getPropertyValue(`--${colour}`);
    this.pen.lineWidth = width;
    this.pen.lineJoin = "bevel";
    this.pen.beginPath();
  }

  /** @param {Surface} other */
  copy(other) {
    const { width, height } = other.canvas;
    this.pen.drawImage(other.canvas, 0, 0, width / devicePixelRatio, height / devicePixelRatio);
  }
}

export class MapSurface extends Surface {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {View} view
   */
  constructor(canvas, view) {
    super(canvas);
    this.view = view;
  }

  /** @param {number} x */
  across(x) {
    return (x - this.view.x) * this.view.scale + this.width / 2;
  }

  /** @param {number} y */
  down(y) {
    return (y - this.view.y) * this.view.scale + this.height / 2;
  }

  /** The stored coordinates under the pointer. @param {MouseEvent} event */
  place(event) {
    return {
      x: this.view.x + (event.offsetX - this.width / 2) / this.view.scale,
      y: this.view.y + (event.offsetY - this.height / 2) / this.view.scale,
    };
  }

  /**
   * Strokes the vertices that reach `threshold`. What makes it quick is that the canvas never hears of
   * segments off the screen, nor of steps under a pixel, and gets the rest in short batches.
   * @param {Drawing} drawing
   * @param {Float32Array} tags
   * @param {number} threshold
   */
  strokePaths({ paths, points }, tags, threshold) {
    const { pen, width, height } = this;
    let segments = 0;
    for (const { first, end, closed } of paths) {
      let [start, lastX, lastY, lastSides, down] = [-1, 0, 0, 0, false];
      for (let i = first; i < end; i++) {
        if (tags[i] < threshold) continue;
        const vertex = closed && i === end - 1 && start >= 0 ? start : i;
        const x = this.across(points[2 * vertex]);
        const y = this.down(points[2 * vertex + 1]);
        const sides = (x < 0 ? 1 : x > width ? 2 : 0) | (y < 0 ? 4 : y > height ? 8 : 0);
        if (start < 0) start = i;
        else if (sides & lastSides) down = false;
        else if (i < end - 1 && Math.abs(x - lastX) + Math.abs(y - lastY) < 1) continue;
        else {
          if (!down) pen.moveTo(lastX, lastY);
          pen.lineTo(x, y);
          down = ++segments % 128 > 0;
          if (!down) {
            pen.stroke();
            pen.beginPath();
          }
        }
        lastX = x;
        lastY = y;
        lastSides = sides;
      }
    }
    pen.stroke();
  }

  /**
   * The places on the screen of the chosen points; none at all if there are more than `most`.
   * @param {Int32Array} points
   * @param {(index: number) => boolean} chosen
   */
  visible(points, chosen, most = Infinity) {
    const places = [];
    for (let i = 0; 2 * i < points.length && places.length <= most; i++) {
      if (!chosen(i)) continue;
      const x = this.across(points[2 * i]);
      const y = this.down(points[2 * i + 1]);
      if (x >= 0 && x <= this.width && y >= 0 && y <= this.height) places.push([x, y]);
    }
    return places.length > most ? [] : places;
  }

  /**
   * @param {number[][]} places
   * @param {number} size
   */
  mark(places, size, hollow = false) {
    for (const [x, y] of places) this.pen[hollow ? "strokeRect" : "fillRect"](x - size / 2, y - size / 2, size, size);
  }

  /**
   * Draws a stretch, and tints what lies between it and the segment that replaces it.
   * @param {Int32Array} points
   * @param {number[]} line
   */
  light(points, line) {
    let [lastX, lastY] = [Infinity, Infinity];
    this.begin("lit", 2);
    for (const vertex of line) {
      const [x, y] = [this.across(points[2 * vertex]), this.down(points[2 * vertex + 1])];
      if (Math.abs(x - lastX) + Math.abs(y - lastY) > 1) this.pen.lineTo((lastX = x), (lastY = y));
    }
    this.pen.stroke();
    this.pen.globalAlpha = 0.2;
    this.pen.fill();
    this.pen.globalAlpha = 1;
  }

  /**
   * @param {number} factor
   * @param {{ x: number, y: number }} about
   */
  magnify(factor, about) {
    const { view } = this;
    const scale = Math.min(Math.max(view.scale * factor, 1e-9), 0.5);
    view.x = about.x + ((view.x - about.x) * view.scale) / scale;
    view.y = about.y + ((view.y - about.y) * view.scale) / scale;
    view.scale = scale;
  }

  /**
   * @param {number} across
   * @param {number} down
   */
  pan(across, down) {
    this.view.x -= across / this.view.scale;
    this.view.y -= down / this.view.scale;
  }

  /** Lets the mouse, fingers and keys move the view. @param {() => void} moved */
  navigate(moved) {
    /** @type {Map<number, PointerEvent>} */
    const pressed = new Map();
    const { canvas } = this;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      pressed.set(event.pointerId, event);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => pressed.delete(event.pointerId);
    canvas.onpointermove = (event) => {
      const before = pressed.get(event.pointerId);
      if (!before) return;
      const other = [...pressed.values()].find((press) => press !== before);
      const gap = (/** @type {PointerEvent} */ a, /** @type {PointerEvent} */ b) => Math.hypot(a.x - b.x, a.y - b.y) + 1;
      if (other) this.magnify(gap(event, other) / gap(before, other), this.place(event));
      this.pan((event.x - before.x) / pressed.size, (event.y - before.y) / pressed.size);
      pressed.set(event.pointerId, event);
      moved();
    };
    canvas.onwheel = canvas.ondblclick = (/** @type {MouseEvent} */ event) => {
      event.preventDefault();
      const steps = event instanceof WheelEvent ? -event.deltaY / (event.deltaMode ? 8 : 250) : 1;
      this.magnify(2 ** steps, this.place(event));
      moved();
    };
    canvas.onkeydown = (event) => {
      const way = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] }[event.key];
      const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key];
      if ((!way && !factor) || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      if (way) this.pan(way[0], way[1]);
      if (factor) this.magnify(factor, this.view);
      moved();
    };
  }
}

// The plot of sorted tags: the threshold across, and the vertices that it keeps up. Both are logarithmic.
import { countFrom } from "./data.js";
import { Surface } from "./map.js";

const MARGIN = { left: 42, right: 12, top: 8, bottom: 20 };
const BRIEF = new Intl.NumberFormat("en", { notation: "compact" });

export class Plot extends Surface {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {number[]} range of thresholds
   * @param {number} most vertices
   */
  constructor(canvas, range, most) {
    super(canvas);
    this.low = Math.log10(range[0]);
    this.high = Math.log10(range[1]);
    this.top = Math.log10(most);
  }

  /** @param {number} tag */
  across(tag) {
    const share = Math.min(Math.max((Math.log10(tag) - this.low) / (this.high - this.low), 0), 1);
    return MARGIN.left + share * (this.width - MARGIN.left - MARGIN.right);
  }

  /** @param {number} x */
  tagAt(x) {
    const share = Math.min(Math.max((x - MARGIN.left) / (this.width - MARGIN.left - MARGIN.right), 0), 1);
    return 10 ** (this.low + share * (this.high - this.low));
  }

  /** @param {number} count */
  up(count) {
    const share = Math.log10(Math.max(count, 1)) / this.top;
    return this.height - MARGIN.bottom - share * (this.height - MARGIN.top - MARGIN.bottom);
  }

  axes() {
    const { pen } = this;
    this.begin("faint");
    pen.font = "11px system-ui, sans-serif";
    pen.textAlign = "center";
    const stride = Math.ceil(((this.high - this.low) * 50) / Math.max(this.width, 100));
    for (let power = Math.ceil(this.low); power <= this.high; power += stride) {
      const x = Math.round(this.across(10 ** power)) + 0.5;
      pen.fillText(power < -1 || power > 14 ? `1e${power}` : BRIEF.format(10 ** power), x, this.height - 5);
      pen.moveTo(x, MARGIN.top);
      pen.lineTo(x, this.up(1));
    }
    pen.textAlign = "right";
    for (let power = 0; power <= this.top; power++) {
      const y = Math.round(this.up(10 ** power)) + 0.5;
      pen.fillText(BRIEF.format(10 ** power), MARGIN.left - 6, y + 4);
      pen.moveTo(MARGIN.left, y);
      pen.lineTo(this.width - MARGIN.right, y);
    }
    pen.globalAlpha = 0.2;
    pen.stroke();
    pen.globalAlpha = 1;
  }

  /**
   * @param {Float32Array} sorted
   * @param {string} colour
   */
  curve(sorted, colour) {
    this.begin(colour, 1.5);
    for (let x = MARGIN.left; x <= this.width - MARGIN.right; x++)
      this.pen.lineTo(x, this.up(countFrom(sorted, this.tagAt(x))));
    this.pen.stroke();
  }

  /**
   * A line at `tag`, with a dot on each curve.
   * @param {number} tag
   * @param {Float32Array[]} curves
   * @param {string} colour
   */
  cursor(tag, curves, colour) {
    const x = this.across(tag);
    this.begin(colour);
    this.pen.fillRect(x - 0.5, MARGIN.top, 1, this.up(1) - MARGIN.top);
    for (const sorted of curves) this.pen.roundRect(x - 3, this.up(countFrom(sorted, tag)) - 3, 6, 6, 3);
    this.pen.fill();
  }
}

// A stretch of time that can be zoomed and moved.
import { ticks } from "../model/format.js";
import { clamp } from "../model/search.js";
import { COLOUR } from "./surface.js";

export class Span {
  constructor(low, high, narrowest) {
    Object.assign(this, { low, high, narrowest, from: low, length: high - low });
  }

  get to() {
    return this.from + this.length;
  }

  /** New limits. A stretch that was zoomed in on stays. */
  limit(low, high, narrowest) {
    const whole = this.length >= this.high - this.low;
    Object.assign(this, { low, high, narrowest });
    this.show(this.from, whole ? Infinity : this.length);
  }

  show(from, length) {
    this.length = clamp(length, this.narrowest, this.high - this.low);
    this.from = clamp(from, this.low, this.high - this.length);
  }

  /** The time `around` keeps its place. */
  zoom(factor, around) {
    const length = clamp(this.length * factor, this.narrowest, this.high - this.low);
    this.show(around - ((around - this.from) * length) / this.length, length);
  }

  x(time, { left, right }) {
    return left + ((time - this.from) / this.length) * (right - left);
  }

  time(x, { left, right }) {
    return this.from + ((x - left) / (right - left)) * this.length;
  }

  /** Grid lines through a frame, and their times below it. */
  drawAxis(pen, frame) {
    pen.font(0.8 * pen.rem);
    let free = 0;
    for (const { value, text } of ticks(Math.max(this.from, 0), this.to, (frame.right - frame.left) / (3 * pen.rem))) {
      const [x, half] = [this.x(value, frame), pen.measure(text) / 2];
      pen.line({ x, y: frame.top }, { x, y: frame.bottom }, COLOUR.rule, 1);
      if (x - half < free || x + half > pen.width) continue;
      pen.text(text, x, frame.bottom + 0.75 * pen.rem, COLOUR.muted);
      free = x + half + 0.5 * pen.rem;
    }
  }
}

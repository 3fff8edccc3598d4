// A chart's vertical scale.
import { brief, ticks } from "../model/format.js";
import { clamp, lastUpTo } from "../model/search.js";

const LARGEST_DRAWN = 1e100;
const FARTHEST_PIXELS = 1e5;
/** In updates of one agent. */
const [LONG_SPAN, START_UP] = [150, 25];

/** The first and last of a line's points that matter between two times. */
export function pointsBetween({ t }, from, to) {
  const first = t[0] === from ? 0 : Math.max(lastUpTo(t, from), 0);
  return [first, Math.min(lastUpTo(t, to) + 1, t.length - 1)];
}

/**
 * The times that a linear scale should fit. The swing at the start of a long run, or at the end of one that
 * diverges, would flatten all the rest. So each counts only once the moment is near it.
 */
export function timesToFit({ run, time }, span) {
  const settled = START_UP * run.pace;
  const from = span.length > LONG_SPAN * run.pace && time > settled ? Math.max(settled, span.from) : span.from;
  const stride = span.length / 20;
  const soon = Math.max(Math.floor(time / stride + 1) * stride, from + stride);
  return [from, run.about.status === "diverged" ? Math.min(soon, span.to) : span.to];
}

export class Scale {
  constructor(logarithmic, top, bottom) {
    Object.assign(this, { logarithmic, top, bottom });
  }

  fit(lines, [from, to], levels) {
    let [low, high] = [Math.min(...levels), Math.max(...levels)];
    for (const line of lines.filter(({ offScale }) => !offScale)) {
      const [first, last] = pointsBetween(line, from, to);
      for (let at = first; at <= last; at++) {
        const value = this.#measured(line.values[at]);
        if (value < low) low = value;
        if (value > high) high = value;
      }
    }
    if (low > high) [low, high] = [0, 0];
    // What is level but for rounding should look level, with short numbers beside it.
    const margin = 0.07 * (high - low > 1e-6 * Math.abs(high) ? high - low : Math.abs(high)) || 1;
    [this.low, this.high] = [low - margin, high + margin];
  }

  /** NaN for a value that cannot be drawn. */
  y(value) {
    const share = (this.#measured(value) - this.low) / (this.high - this.low);
    return clamp(this.bottom - share * (this.bottom - this.top), -FARTHEST_PIXELS, FARTHEST_PIXELS);
  }

  ticks(most) {
    const { low, high } = this;
    if (!this.logarithmic) return ticks(low, high, most);
    if (high - low < 0.8) return ticks(10 ** low, 10 ** high, most);
    const mark = (value) => ({ value, text: brief(value, 1) });
    if (high - low > 2) return ticks(low, high, Math.min(most, high - low)).map(({ value }) => mark(10 ** value));
    const values = [1, 3, 10, 30, 100, 300].map((factor) => factor * 10 ** Math.floor(low));
    return values.filter((value) => value > 10 ** low && value < 10 ** high).map(mark);
  }

  #measured(value) {
    if (!(Math.abs(value) < LARGEST_DRAWN)) return NaN;
    if (!this.logarithmic) return value;
    return value > 0 ? Math.log10(value) : NaN;
  }
}

// An agent's value as a colour and as a short number. colour_scale.py chooses the scale.
import { brief, fixed } from "../model/format.js";
import { clamp } from "../model/search.js";
import { COLOUR } from "./surface.js";

const LONGEST_NUMBER = 7;

export class ColourScale {
  constructor({ run, time, coordinate }, name) {
    const { extents, palette, linearWidth, rule } = run.about;
    const [centre, extent] = [name === "x" ? run.goalAt(time).centre[coordinate] : 0, extents[name][coordinate]];
    Object.assign(this, { centre, extent, palette, linearWidth });
    // A surplus is part of x, and reads best with the same decimals.
    this.size = extents[rule.surplus?.[name]]?.[coordinate] ?? extent;
  }

  /** From −1 to 1. Small distances from the centre are stretched, or all would look agreed too soon. */
  share(value) {
    const { centre, extent, linearWidth } = this;
    return clamp(Math.asinh((value - centre) / extent / linearWidth) / Math.asinh(1 / linearWidth), -1, 1);
  }

  colour(value) {
    return this.palette[Math.round(((this.share(value) + 1) / 2) * (this.palette.length - 1))] ?? COLOUR.rule;
  }

  /** The colour of text on that colour. */
  ink(value) {
    return this.share(value) < -0.72 ? COLOUR.paper : COLOUR.ink;
  }

  /** All values get the same decimals, so that agents who agree show the same number. */
  text(value, digits) {
    if (!Number.isFinite(value)) return "–";
    const text = fixed(value, clamp(digits - 1 - Math.floor(Math.log10(this.size)), 0, 20));
    return text.length > LONGEST_NUMBER ? brief(value, digits - 1) : text;
  }
}

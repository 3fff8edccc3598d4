// The scrubber, over a strip that shows where in the run the drops and faults are.
import { byId } from "../drawing/dom.js";
import { COLOUR, Surface } from "../drawing/surface.js";
import { Panel } from "./panel.js";

const BAR_PIXELS = 3;

export class Timeline extends Panel {
  constructor(player) {
    super(player);
    this.slider = byId("scrubber");
    this.slider.addEventListener("input", () => (player.share = this.slider.valueAsNumber));
    this.pen = new Surface(byId("timeline"), () => this.#drawStrip(), 0);
  }

  draw() {
    this.slider.value = this.player.share || 0;
  }

  #x(at) {
    const { event, time, count } = this.run;
    if (at >= count) return this.pen.width;
    const share = time.until > time.since ? (event.t[at] - time.since) / (time.until - time.since) : at / count;
    return Math.max(share, 0) * this.pen.width;
  }

  #drawStrip() {
    const { pen, run } = this;
    const [middle, track] = [pen.height / 2, 0.35 * pen.rem];
    pen.clear();
    pen.box(0, middle - track / 2, pen.width, track, COLOUR.faint, 0.55);
    for (const [kind, colour] of Object.entries({ cut: COLOUR.lost, pause: COLOUR.muted, crash: COLOUR.ink })) {
      for (const { from, to } of run.outages.filter((fault) => fault.kind === kind)) {
        const width = kind === "crash" ? BAR_PIXELS : Math.max(this.#x(to) - this.#x(from), 1);
        pen.box(this.#x(from), middle - track / 2, width, kind === "crash" ? middle : track, colour);
      }
    }
    const bars = new Int32Array(Math.ceil(pen.width / BAR_PIXELS));
    for (const at of run.drops) bars[Math.min(Math.floor(this.#x(at) / BAR_PIXELS), bars.length - 1)]++;
    const tallest = Math.max(...bars);
    bars.forEach((count, bar) => {
      const height = (middle - track) * (0.25 + (0.75 * count) / tallest);
      if (count) pen.box(bar * BAR_PIXELS, middle - 0.8 * track - height, BAR_PIXELS - 1, height, COLOUR.lost, 0.7);
    });
  }
}

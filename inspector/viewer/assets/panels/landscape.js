// The agents on the objective: on its contours over two coordinates, or on its curves over one.
// landscape.py computes the shapes, as points whose coordinates run from 0 to 1 across the picture.
import { byId, element, fillMenu } from "../drawing/dom.js";
import { gestures } from "../drawing/gestures.js";
import { ColourScale } from "../drawing/colour-scale.js";
import { COLOUR, Surface } from "../drawing/surface.js";
import { ticks } from "../model/format.js";
import { clamp, lastUpTo, nearest } from "../model/search.js";
import { indexed } from "../model/words.js";
import { Panel } from "./panel.js";

const MOST_NAMED = 12;
const TRAIL_UPDATES = 30;

export class Landscape extends Panel {
  #dots = [];

  constructor(player) {
    super(player);
    this.menus = [byId("across"), byId("upwards")];
    this.axes = [0, 1];
    this.menus.forEach((menu, axis) => (menu.onchange = () => this.#choose(axis, Number(menu.value))));
    this.pen = new Surface(byId("landscape"), () => this.draw());
    const agentAt = (point) => nearest(this.#dots, point, 0.8 * this.pen.rem)?.agent;
    gestures(this.pen.canvas, {
      click: (point) => player.set({ agent: agentAt(point) ?? player.agent }),
      hint: (point) => this.run.labels[agentAt(point)],
    });
  }

  load() {
    const { run } = this;
    const { coordinates, landscape } = run.about;
    this.flat = coordinates.length === 1;
    if (Math.max(...this.axes) >= coordinates.length) this.axes = [0, 1];
    this.menus.forEach((menu, axis) => {
      fillMenu(menu, coordinates.map((_, place) => [indexed(run, "x", place), place]));
      Object.assign(menu, { value: this.axes[axis], hidden: coordinates.length <= 2 });
    });
    byId("own-optima").hidden = !landscape.own.some(Boolean);
    byId("landscape-remarks").replaceChildren(...landscape.remarks.map((text) => element("p", {}, text)));
  }

  draw() {
    const { pen, player, run } = this;
    if (!pen.visible) return;
    this.goal = run.goalAt(player.time);
    pen.backdrop(`${this.axes} ${player.agent} ${this.goal.place}`, (backdrop) => this.#drawGround(backdrop));
    const few = run.followed.length <= MOST_NAMED;
    const radius = clamp(Math.min(pen.width, pen.height) / 32, 0.55 * pen.rem, 1.1 * pen.rem) * (few ? 1 : 0.45);
    const order = [...run.followed.filter((agent) => agent !== player.agent), player.agent];
    pen.clipped(this.frame, () => (few ? order : [player.agent]).forEach((agent) => this.#drawTrail(agent)));
    this.#dots = order.map((agent) => ({ agent, ...this.#within(this.#whereIs(agent, player)) }));
    const colours = new ColourScale(player, "x");
    pen.font(1.25 * radius, 700);
    for (const dot of this.#dots) {
      const [value, chosen] = [run.valueAt(player, dot.agent, "x", player.coordinate), dot.agent === player.agent];
      pen.disc(dot, radius, colours.colour(value));
      pen.ring(dot, radius, chosen ? COLOUR.chosen : COLOUR.ink, chosen ? 3 : 1);
      const label = run.labels[dot.agent];
      if (few && label.length <= 2) pen.text(label, dot.x, dot.y + 0.06 * radius, colours.ink(value));
    }
  }

  /** Choosing the other axis's coordinate swaps the two. */
  #choose(axis, coordinate) {
    if (this.axes[1 - axis] === coordinate) this.axes[1 - axis] = this.axes[axis];
    this.axes[axis] = coordinate;
    this.menus[1 - axis].value = this.axes[1 - axis];
    this.player.set();
  }

  #share(value, axis) {
    const [low, high] = this.run.about.landscape.ranges[this.axes[axis]];
    return (value - low) / (high - low);
  }

  #pixel([across, up]) {
    const { left, right, top, bottom } = this.frame;
    return { x: left + clamp(across, -9, 9) * (right - left), y: bottom - clamp(up, -9, 9) * (bottom - top) };
  }

  /** An agent that has left the picture stays at its edge. */
  #within({ x, y }) {
    const { left, right, top, bottom } = this.frame;
    return { x: clamp(x, left, right), y: clamp(y, top, bottom) };
  }

  /** Where a point is drawn. `along(coordinate)` gives its numbers. Over one coordinate, it lies on `heights`. */
  #place(along, heights) {
    const across = this.#share(along(this.axes[0]), 0);
    if (!this.flat) return this.#pixel([across, this.#share(along(this.axes[1]), 1)]);
    if (!heights) return this.#pixel([across, 0.5]);
    const between = clamp(across, 0, 1) * (heights.length - 1);
    const first = Math.min(Math.floor(between), heights.length - 2);
    return this.#pixel([across, heights[first] + (between - first) * (heights[first + 1] - heights[first])]);
  }

  #whereIs(agent, moment) {
    const { run } = this;
    return this.#place((coordinate) => run.valueAt(moment, agent, "x", coordinate), this.goal.shapes.curves?.[agent]);
  }

  #drawTrail(agent) {
    const { pen, run, player } = this;
    if (this.flat) return;
    const moments = run.count ? run.statesOf[agent] : run.curve.t;
    const end = lastUpTo(moments, run.count ? player.at : player.time) + 1;
    const points = Array.from(moments.slice(Math.max(end - TRAIL_UPDATES, 0), end), (moment) =>
      this.#whereIs(agent, { at: moment, time: run.count ? run.event.t[moment] : moment }),
    );
    const chosen = agent === player.agent;
    pen.faded(chosen ? 1 : 0.5, () => pen.path(points, chosen ? COLOUR.chosen : COLOUR.muted, chosen ? 2 : 1.2));
  }

  #drawGround(pen) {
    const { landscape } = this.run.about;
    const { isOptimum, centre, shapes } = this.goal;
    this.#drawAxes(pen);
    const size = clamp(Math.min(pen.width, pen.height) / 45, 0.33 * pen.rem, 0.7 * pen.rem);
    pen.clipped(this.frame, () => {
      if (this.flat) this.#drawCurves(pen);
      else this.#drawContours(pen);
      landscape.own.forEach((own, agent) => {
        if (!own) return;
        const [chosen, small] = [agent === this.player.agent, landscape.own.length > MOST_NAMED];
        const point = this.#place((coordinate) => own[coordinate], shapes.curves?.[agent]);
        pen.diamond(point, small && !chosen ? 0.55 * size : size, chosen ? COLOUR.chosen : COLOUR.muted);
      });
      if (!isOptimum) return;
      const best = this.#place((coordinate) => centre[coordinate], shapes.mean);
      const { left, right, top, bottom } = this.frame;
      pen.line({ x: best.x, y: top }, { x: best.x, y: bottom }, COLOUR.mail, 1.4, [2, 3]);
      if (!this.flat) pen.line({ x: left, y: best.y }, { x: right, y: best.y }, COLOUR.mail, 1.4, [2, 3]);
      pen.star(best, 1.9 * size, COLOUR.mail);
    });
  }

  #drawAxes(pen) {
    const { ranges } = this.run.about.landscape;
    pen.font(0.8 * pen.rem);
    const [top, bottom, right] = [0.5 * pen.rem, pen.height - 1.4 * pen.rem, pen.width - 0.7 * pen.rem];
    const upwards = this.flat ? this.goal.shapes.heights : ranges[this.axes[1]];
    const marks = upwards ? ticks(...upwards, clamp((bottom - top) / (1.8 * pen.rem), 3, 8)) : [];
    const left = Math.max(0, ...marks.map(({ text }) => pen.measure(text))) + 0.8 * pen.rem;
    this.frame = { left, right, top, bottom };
    for (const { value, text } of marks) {
      const { y } = this.#pixel([0, (value - upwards[0]) / (upwards[1] - upwards[0])]);
      pen.text(text, left - 0.3 * pen.rem, y, COLOUR.muted, "right");
    }
    for (const { value, text } of ticks(...ranges[this.axes[0]], clamp((right - left) / (3 * pen.rem), 3, 10))) {
      const { x } = this.#pixel([this.#share(value, 0), 0]);
      if (x + pen.measure(text) / 2 < pen.width) pen.text(text, x, bottom + 0.75 * pen.rem, COLOUR.muted);
    }
    pen.box(left, top, right - left, bottom - top, COLOUR.desk, 0.4);
  }

  #drawCurves(pen) {
    const { curves = [], mean, allowed } = this.goal.shapes;
    const draw = (heights, colour, width) =>
      pen.path(heights.map((height, at) => this.#pixel([at / (heights.length - 1), height])), colour, width);
    if (allowed) this.#drawForbidden(pen, allowed);
    pen.faded(clamp(20 / curves.length, 0.25, 1), () => curves.forEach((heights) => draw(heights, COLOUR.faint, 1.5)));
    if (!mean) return;
    draw(mean, COLOUR.ink, 3);
    draw(curves[this.player.agent], COLOUR.chosen, 2);
  }

  #drawContours(pen) {
    const swapped = this.axes[0] > this.axes[1];
    const { levels = [], allowed } = this.goal.shapes.planes?.[this.axes.toSorted((a, b) => a - b)] ?? {};
    const turned = (outline) => (swapped ? outline.map(([across, up]) => [up, across]) : outline);
    for (const outlines of levels) {
      const trace = this.#tracer(outlines.map(turned));
      pen.faded(0.055, () => pen.fill(COLOUR.chosen, trace));
      pen.faded(0.3, () => pen.stroke(COLOUR.chosen, 0.8, trace));
    }
    if (allowed) this.#drawForbidden(pen, turned(allowed));
  }

  /** Greys out what the constraint forbids. */
  #drawForbidden(pen, allowed) {
    const everything = [[-1, -1], [2, -1], [2, 2], [-1, 2]];
    pen.faded(0.4, () => pen.fill(COLOUR.faint, this.#tracer([everything, allowed])));
    pen.stroke(COLOUR.ink, 1.4, this.#tracer([allowed]));
  }

  #tracer(outlines) {
    return (path) => {
      for (const outline of outlines) {
        outline.map((point) => this.#pixel(point)).forEach(({ x, y }, at) => (at ? path.lineTo(x, y) : path.moveTo(x, y)));
        path.closePath();
      }
    };
  }
}

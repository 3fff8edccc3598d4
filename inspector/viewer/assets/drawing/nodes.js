// The agents of the network panel at one moment, each coloured by its x, with its surplus y.
import { brief } from "../model/format.js";
import { ColourScale } from "./colour-scale.js";
import { COLOUR } from "./surface.js";

/** How long an update stays marked, as a share of the time between an agent's updates. */
const UPDATE_GLOW = 0.25;
/** Where a node's lower part, which holds y, begins, as a share of its radius below the centre. */
const CHORD = 0.32;

export class Nodes {
  constructor(pen, layout, player, faults) {
    const { run } = player;
    Object.assign(this, { pen, layout, player, run, faults });
    this.x = new ColourScale(player, "x");
    this.y = run.about.extents.y && new ColourScale(player, "y");
  }

  value(node, name) {
    return this.run.valueAt(this.player, node, name, this.player.coordinate);
  }

  describe(node) {
    const names = this.run.follows(node) ? Object.keys(this.run.about.extents) : [];
    return [this.run.nodeLabel(node), ...names.map((name) => `${name} = ${brief(this.value(node, name), 6)}`)].join(", ");
  }

  draw() {
    this.layout.points.forEach((point, node) => this.#drawNode(point, node));
  }

  drawNames() {
    const { pen, run, player } = this;
    const { names, inside, fontSize } = this.layout;
    pen.font(fontSize, 600);
    (names ?? []).forEach((name, node) => {
      if (!name) return;
      const { x, y, halfWidth, halfHeight } = name;
      if (!inside) pen.box(x - halfWidth, y - halfHeight, 2 * halfWidth, 2 * halfHeight, COLOUR.paper, 0.82);
      const beside = node === player.agent ? COLOUR.chosen : run.follows(node) ? COLOUR.ink : COLOUR.muted;
      pen.text(name.text, x, y + 0.05 * fontSize, inside ? this.#ink(node) : beside);
    });
  }

  #condition(node) {
    if (this.run.sharesNode(node)) return undefined;
    return ["crash", "pause"].find((kind) => this.faults.some((fault) => fault.kind === kind && fault.agent === node));
  }

  #ink(node) {
    return this.#condition(node) === "crash" ? COLOUR.paper : this.x.ink(this.value(node, "x"));
  }

  #drawNode(point, node) {
    const { pen, run, player } = this;
    const { radius, numbered, crowded } = this.layout;
    const [condition, own] = [this.#condition(node), run.follows(node)];
    if (!crowded) this.#drawGlow(point, node);
    pen.disc(point, radius, condition === "crash" ? COLOUR.ink : this.x.colour(this.value(node, "x")));
    if (own && numbered) this.#drawNumbers(point, node);
    else if (own && this.y) this.#drawSurplusBar(point, node);
    pen.ring(point, radius, own ? COLOUR.ink : COLOUR.faint, crowded ? 0.7 : 1.6, condition === "pause" ? [4, 3] : []);
    if (node === player.agent) pen.ring(point, radius + 0.14 * pen.rem, COLOUR.chosen, 4);
    if (condition) this.#drawBadge(point, condition);
  }

  #drawGlow(point, node) {
    const { pen, run, player } = this;
    const updated = run.stateEvent(node, player.at);
    const age = run.kind(updated) === "update" ? (player.time - run.event.t[updated]) / (UPDATE_GLOW * run.pace) : 1;
    if (age < 1) pen.faded(0.25 * (1 - age), () => pen.disc(point, this.layout.radius + 0.5 * pen.rem, COLOUR.chosen));
  }

  #drawNumbers({ x, y }, node) {
    const { pen } = this;
    const { radius, inside } = this.layout;
    const digits = radius > 2.4 * pen.rem ? 4 : 3;
    const write = (text, down, size, width, colour) => {
      pen.font(size * radius, 700);
      pen.font(size * radius * Math.min((width * radius) / pen.measure(text), 1), 700);
      pen.text(text, x, y + down * radius, colour);
    };
    const down = (inside ? 0.17 : 0.03) - (this.y ? 0.2 : 0);
    write(this.x.text(this.value(node, "x"), digits), down, 0.6, 1.75, this.#ink(node));
    if (!this.y) return;
    const [surplus, turn] = [this.value(node, "y"), Math.asin(CHORD)];
    pen.fill(this.y.colour(surplus), (path) => {
      path.moveTo(x + radius * Math.cos(turn), y + CHORD * radius);
      path.arc(x, y, radius, turn, Math.PI - turn);
    });
    const [left, right] = [-1, 1].map((side) => ({ x: x + side * radius * Math.cos(turn), y: y + CHORD * radius }));
    pen.line(left, right, COLOUR.ink, 0.8);
    write(`${radius > 2.4 * pen.rem ? "y " : ""}${this.y.text(surplus, digits)}`, 0.58, 0.38, 1.2, this.y.ink(surplus));
  }

  /** With no room for numbers, y is a bar beside the node: upwards if it is positive. */
  #drawSurplusBar({ x, y }, node) {
    const { radius } = this.layout;
    const height = 1.3 * radius * this.y.share(this.value(node, "y"));
    this.pen.box(x + 1.1 * radius, y, Math.max(0.3 * radius, 1.5), -height, COLOUR.ink);
  }

  #drawBadge(point, condition) {
    const { pen } = this;
    const { radius, numbered } = this.layout;
    const badge = numbered ? { x: point.x + 0.85 * radius, y: point.y - 0.75 * radius } : point;
    const size = numbered ? Math.max(0.3 * radius, 0.55 * pen.rem) : radius;
    pen.disc(badge, size, condition === "crash" ? COLOUR.lost : COLOUR.muted);
    if (condition === "crash") pen.cross(badge, 0.42 * size, COLOUR.paper, 2.2);
    else
      for (const side of [-0.4, 0.12])
        pen.box(badge.x + side * size, badge.y - size / 2, 0.28 * size, size, COLOUR.paper);
  }
}

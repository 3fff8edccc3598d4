// The space-time diagram's lanes: one for each node, with its name on the left.
import { clamp, range } from "../model/search.js";
import { COLOUR } from "./surface.js";

const MOST_LANES = 60;
const MOST_NEIGHBOURS = 30;

/** Of too many nodes, the chosen agent's and its neighbours'. */
function nodesShown(run, agent) {
  const { length } = run.about.positions;
  if (length <= MOST_LANES) return range(length);
  const { sender, receiver } = run.link;
  const near = [...sender.filter((_, link) => receiver[link] === agent), ...receiver.filter((_, link) => sender[link] === agent)];
  const nodes = new Set([agent, ...near].map((each) => run.node(each)));
  return [...nodes].slice(0, MOST_NEIGHBOURS + 1).sort((one, other) => one - other);
}

export class Lanes {
  constructor(pen, { run, agent }) {
    const nodes = nodesShown(run, agent);
    Object.assign(this, { run, nodes, places: new Map(nodes.map((node, place) => [node, place])) });
    this.remark = nodes.length < run.about.positions.length ? `near ${run.labels[agent]}` : "";
    const [top, bottom] = [0.3 * pen.rem, pen.height - 1.5 * pen.rem];
    this.gap = (bottom - top) / nodes.length;
    // Where lanes are closer than a line of type, names take turns in two columns, and at worst some are left out.
    this.columns = this.gap < 0.78 * pen.rem ? 2 : 1;
    this.fontSize = clamp(0.9 * this.gap * this.columns, 0.72 * pen.rem, 0.95 * pen.rem);
    this.every = Math.ceil((1.05 * this.fontSize) / (this.gap * this.columns));
    pen.font(this.fontSize, 600);
    const widest = (this.columns === 1 ? 0.22 : 0.15) * pen.width;
    this.names = nodes.map((node) => pen.fitted(run.nodeLabel(node), widest));
    this.columnWidth = Math.max(...this.names.map((name) => pen.measure(name))) + 0.5 * pen.rem;
    this.frame = {
      left: this.columns * this.columnWidth + 0.5 * pen.rem,
      right: pen.width - 0.6 * pen.rem,
      top,
      bottom,
    };
  }

  has(agent) {
    return this.places.has(this.run.node(agent));
  }

  /** NaN for an agent that has no lane. */
  y(agent) {
    return this.frame.top + (this.places.get(this.run.node(agent)) + 0.5) * this.gap;
  }

  nodeAt(y) {
    return this.nodes[clamp(Math.floor((y - this.frame.top) / this.gap), 0, this.nodes.length - 1)];
  }

  draw(pen, chosen) {
    const { left, right } = this.frame;
    const band = Math.min(this.gap, 1.6 * pen.rem);
    pen.box(left, this.y(chosen) - band / 2, right - left, band, COLOUR.wash);
    pen.font(this.fontSize, 600);
    this.names.forEach((name, place) => {
      const node = this.nodes[place];
      const y = this.y(node);
      const x = left - ((place / this.every) % this.columns) * this.columnWidth - 0.4 * pen.rem;
      const [colour, width] = node === chosen ? [COLOUR.chosen, 1.8] : [COLOUR.faint, 0.9];
      pen.line({ x: left, y }, { x: right, y }, colour, width);
      if (place % this.every) return;
      const ink = this.run.follows(node) ? COLOUR.ink : COLOUR.muted;
      pen.text(name, x, y, node === chosen ? COLOUR.chosen : ink, "right");
    });
  }
}

// Fits the graph to its panel: where the agents sit, how the links curve, and where the names go.
import { cheapest, clamp, distance, distanceToSegment, range } from "../model/search.js";

export const FEW_AGENTS = 16;
/** With more, colour stands in for the names. */
const MOST_NAMED = 60;
const BENDS_ONE_WAY = [0, 0.1, -0.1, 0.2, -0.2];
const BENDS_TWO_WAY = [0.07, 0.14, 0.22];
const MOST_LINKS_ROUTED = 300;
const NAME_WIDTHS = [16, 11, 8, 6.5, 5, 4, 3, 2.2];
const DIRECTIONS = [
  [0, -1],
  [0, 1],
  [1, 0],
  [-1, 0],
  [0.7, -1],
  [-0.7, -1],
  [0.7, 1],
  [-0.7, 1],
];

/** A link's curve, from the rim of one agent to the rim of another. */
class Track {
  constructor(from, to, bend, radius) {
    const [dx, dy] = [to.x - from.x, to.y - from.y];
    this.control = { x: from.x + dx / 2 - bend * dy, y: from.y + dy / 2 + bend * dx };
    const rim = (centre) => {
      const share = radius / (distance(centre, this.control) || 1);
      return { x: centre.x + (this.control.x - centre.x) * share, y: centre.y + (this.control.y - centre.y) * share };
    };
    Object.assign(this, { bend, from: rim(from), to: rim(to) });
    this.length = distance(this.from, this.to) || 1;
    this.points = range(15).map((step) => this.at((step + 1) / 16));
  }

  distanceTo(point) {
    const corners = [this.from, ...this.points, this.to];
    return Math.min(...corners.slice(1).map((corner, at) => distanceToSegment(point, corners[at], corner)));
  }

  at(share) {
    const [early, middle, late] = [(1 - share) ** 2, 2 * share * (1 - share), share ** 2];
    const { from, control, to } = this;
    return {
      x: early * from.x + middle * control.x + late * to.x,
      y: early * from.y + middle * control.y + late * to.y,
    };
  }
}

function toPixels(pen, positions, marginX, marginY) {
  const room = { x: pen.width - 2 * marginX, y: pen.height - 2 * marginY };
  const [width, height] = [Math.min(room.x, 1.7 * room.y), Math.min(room.y, 1.4 * room.x)];
  return positions.map(([x, y]) => ({ x: pen.width / 2 + (x - 0.5) * width, y: pen.height / 2 - (y - 0.5) * height }));
}

function closest(points) {
  return Math.min(...points.flatMap((point, at) => points.slice(0, at).map((other) => distance(point, other))));
}

/** Each link takes the gentlest curve that passes through no other agent. Links between the same nodes share one. */
function tracksOf(run, points, radius, gap) {
  const pairs = Array.from(run.link.sender, (sender, link) => [run.node(sender), run.node(run.link.receiver[link])]);
  const tracks = new Map(pairs.map((pair) => [String(pair), null]));
  return pairs.map(([from, to]) => {
    const key = String([from, to]);
    if (tracks.get(key)) return tracks.get(key);
    const others = points.filter((_, node) => node !== from && node !== to);
    const crossings = (track) => others.filter((other) => track.points.some((at) => distance(at, other) < 1.4 * radius));
    const ways = tracks.has(String([to, from])) ? BENDS_TWO_WAY : BENDS_ONE_WAY;
    const bends = tracks.size > MOST_LINKS_ROUTED || points.length > MOST_NAMED ? ways.slice(0, 1) : ways;
    const choices = bends.map((bend) => new Track(points[from], points[to], bend, radius + gap));
    const cost = (track) => (choices.length > 1 ? crossings(track).length + Math.abs(track.bend) : 0);
    tracks.set(key, cheapest(choices, cost));
    return tracks.get(key);
  });
}

const overlap = (one, other) =>
  Math.abs(one.x - other.x) < one.halfWidth + other.halfWidth &&
  Math.abs(one.y - other.y) < one.halfHeight + other.halfHeight;

/** Names beside their agents, clear of agents and of each other, and of links where possible. */
function namesBeside(pen, labels, { points, radius, tracks, fontSize }, width) {
  const taken = points.map((point) => ({ ...point, halfWidth: radius, halfHeight: radius }));
  const inked = [...new Set(tracks)]
    .filter((_, at, all) => at % Math.ceil(all.length / MOST_LINKS_ROUTED) === 0)
    .flatMap((track) => track.points);
  const covered = (box) =>
    inked.filter(({ x, y }) => Math.abs(x - box.x) < box.halfWidth && Math.abs(y - box.y) < 1.5 * box.halfHeight)
      .length;
  return labels.map((label, node) => {
    const text = pen.fitted(label, width);
    const [halfWidth, halfHeight] = [pen.measure(text) / 2 + 2, 0.6 * fontSize];
    const boxes = DIRECTIONS.map(([across, down]) => ({
      x: clamp(points[node].x + across * (halfWidth + (down ? 0 : radius + 2)), halfWidth, pen.width - halfWidth),
      y: clamp(points[node].y + down * (radius + halfHeight + 1), halfHeight, pen.height - halfHeight),
      ...{ text, halfWidth, halfHeight },
    }));
    const free = boxes.filter((box) => !taken.some((other) => overlap(box, other)));
    const best = cheapest(free, (box) => covered(box) + boxes.indexOf(box) / 4);
    if (best) taken.push(best);
    return best;
  });
}

/** The longest names at which all fit. If none does, some agents go unnamed until pointed at. */
function longestNames(pen, labels, layout) {
  let names;
  for (const width of NAME_WIDTHS) {
    names = namesBeside(pen, labels, layout, width * layout.fontSize);
    if (names.every(Boolean)) break;
  }
  return names;
}

/** Nodes as large as leave room for the links between them, if that is large enough to hold numbers. */
function withNumbers(pen, positions, labels) {
  const side = Math.min(pen.width, pen.height);
  const radius = Math.min(0.125 * side, 0.27 * closest(toPixels(pen, positions, 0.09 * side, 0.09 * side)));
  if (radius < 1.25 * pen.rem) return null;
  pen.font(0.42 * radius, 600);
  const inside = labels.every((label) => pen.measure(label) < 1.15 * radius);
  const size = inside ? radius : Math.max(0.85 * radius, 1.25 * pen.rem);
  const margin = size + (inside ? 0.6 : 1.6) * pen.rem;
  const fontSize = inside ? 0.42 * radius : clamp(0.4 * radius, 0.85 * pen.rem, 1.3 * pen.rem);
  return { points: toPixels(pen, positions, margin, margin), radius: size, fontSize, inside, numbered: true };
}

function withDots(pen, positions, unit) {
  if (positions.length > MOST_NAMED) {
    const points = toPixels(pen, positions, unit, unit);
    return { points, radius: Math.max(0.42 * closest(points), 0.2 * unit), fontSize: unit, crowded: true };
  }
  const few = positions.length <= FEW_AGENTS;
  const points = toPixels(pen, positions, (few ? 3 : 2) * unit, (few ? 2.4 : 1.9) * unit);
  return { points, radius: Math.min((few ? 0.8 : 0.6) * unit, 0.25 * closest(points)), fontSize: (few ? 0.95 : 0.76) * unit };
}

export function layOutGraph(pen, run) {
  const { positions } = run.about;
  const labels = positions.map((_, node) => run.nodeLabel(node));
  const unit = Math.max(pen.rem, Math.min(pen.width, pen.height) / 32);
  const layout = { unit, ...(withNumbers(pen, positions, labels) ?? withDots(pen, positions, unit)) };
  const { points, radius, inside, crowded } = layout;
  layout.tracks = tracksOf(run, points, radius, crowded ? 1 : 0.25 * pen.rem);
  pen.font(layout.fontSize, 600);
  const up = (run.about.extents.y ? 0.6 : 0.48) * radius;
  if (inside) layout.names = points.map(({ x, y }, node) => ({ x, y: y - up, text: labels[node] }));
  else if (!crowded) layout.names = longestNames(pen, labels, layout);
  return layout;
}

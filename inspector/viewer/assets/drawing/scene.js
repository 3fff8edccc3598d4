// The space-time diagram's picture of one span of time. It is drawn once, and the moment then moves across it.
import { counted } from "../model/format.js";
import { clamp, lastUpTo, NEVER } from "../model/search.js";
import { COLOUR } from "./surface.js";

const MOST_ARROWS = 900;

export class Scene {
  constructor(pen, lanes, span, { run, agent }) {
    Object.assign(this, { pen, lanes, span, run, agent });
    span.drawAxis(pen, lanes.frame);
    lanes.draw(pen, agent);
    pen.clipped({ ...lanes.frame, top: 0 }, () => {
      this.#drawOutages();
      this.#drawArrows();
      this.#drawMarks();
    });
  }

  /** Far outside the frame is as good as infinitely far, and safer to draw. */
  x(time) {
    return clamp(this.span.x(time, this.lanes.frame), -1e6, 1e6);
  }

  pointOf(at) {
    return { x: this.x(this.run.event.t[at]), y: this.lanes.y(this.run.event.agent[at]) };
  }

  #drawOutages() {
    const { pen, run, lanes, span } = this;
    const { top, bottom } = lanes.frame;
    const band = Math.min(0.7 * lanes.gap, 0.8 * pen.rem);
    let shadedUntil = span.from;
    for (const { kind, agent, from, to } of run.outages) {
      const start = Math.max(run.event.t[from], kind === "cut" ? shadedUntil : span.from);
      const end = Math.min(run.event.t[to] ?? Infinity, span.to);
      if (end <= start) continue;
      const [x, width] = [this.x(start), this.x(end) - this.x(start)];
      if (kind === "cut") {
        pen.box(x, top, width, bottom - top, COLOUR.lost, 0.07);
        pen.box(x, 0, width, top, COLOUR.lost);
        shadedUntil = end;
      } else if (!run.sharesNode(agent)) {
        pen.box(x, lanes.y(agent) - band / 2, width, band, kind === "crash" ? COLOUR.ink : COLOUR.faint, 0.75);
      }
    }
  }

  /** All the messages in view if they can be told apart; or else those to the chosen agent; or else none. */
  #messagesInView() {
    const { run, span } = this;
    const { sentAt, endAt, usedAt, dropped } = run.message;
    const [first, last] = [lastUpTo(run.event.t, span.from), lastUpTo(run.event.t, span.to)];
    const all = [];
    for (let message = 0; message < sentAt.length; message++) {
      if (sentAt[message] > last || (endAt[message] <= first && (usedAt[message] <= first || dropped[message])))
        continue;
      const hasLanes = this.lanes.has(run.sender(message)) && this.lanes.has(run.receiver(message));
      if (hasLanes && run.drawnEndTime(message) > span.from) all.push(message);
    }
    if (all.length <= MOST_ARROWS) return { messages: all, remark: "" };
    const own = all.filter((message) => run.receiver(message) === this.agent);
    const messages = own.length <= MOST_ARROWS / 3 ? own : [];
    return { messages, remark: `${messages.length} of ${counted(all.length, "arrow")}: zoom in` };
  }

  arrow(message) {
    const { run, lanes } = this;
    const to = { x: this.x(run.drawnEndTime(message)), y: lanes.y(run.receiver(message)) };
    return { message, from: this.pointOf(run.message.sentAt[message]), to };
  }

  #drawArrows() {
    const { pen, run } = this;
    const { messages, remark } = this.#messagesInView();
    this.remark = remark;
    this.arrows = messages.map((message) => this.arrow(message));
    const isOwn = ({ message }) => run.receiver(message) === this.agent;
    pen.faded(clamp(90 / messages.length, 0.28, 0.75), () => {
      for (const arrow of this.arrows) if (!isOwn(arrow)) this.drawArrow(pen, arrow, COLOUR.muted, 1);
    });
    for (const arrow of this.arrows.filter(isOwn)) this.drawArrow(pen, arrow, COLOUR.chosen, 1.9);
  }

  drawArrow(pen, { message, from, to }, colour, width) {
    const { run } = this;
    if (run.message.dropped[message]) pen.line(from, to, COLOUR.lost, width, [4, 4]);
    else if (run.message.endAt[message] === NEVER) pen.line(from, to, colour, width, [1.5, 3]);
    else {
      pen.line(from, to, colour, width);
      pen.arrowhead(from, to, (0.32 + 0.16 * width) * pen.rem, colour);
    }
  }

  /** Updates, timeouts and drops. Zoomed out, they shrink, and one mark stands for those that it would cover. */
  #drawMarks() {
    const { pen, run, span, lanes } = this;
    const pixelsAnUpdate = this.x(span.from + run.pace) - lanes.frame.left;
    const size = clamp(Math.min(0.36 * lanes.gap, 0.3 * pixelsAnUpdate), 0.12 * pen.rem, 0.29 * pen.rem);
    const draw = {
      update: (point, agent) => pen.disc(point, size, agent === this.agent ? COLOUR.chosen : COLOUR.ink),
      timeout: ({ x, y }) => pen.arrowhead({ x, y: y - 1 }, { x, y }, 2.9 * size, COLOUR.late),
      withhold: ({ x, y }) => pen.box(x - size, y - 2.1 * size, 2 * size, 0.55 * size, COLOUR.owed),
      duplicate: (point) => pen.ring(point, 0.8 * size, COLOUR.mail, 1.5),
      drop: (point) => pen.cross(point, 1.15 * size, COLOUR.lost, size > 0.2 * pen.rem ? 2.8 : 1.4),
    };
    const drawers = run.about.kinds.map((kind) => draw[kind]);
    const free = new Float64Array(drawers.length * run.labels.length);
    const last = lastUpTo(run.event.t, span.to);
    this.marks = [];
    for (let at = lastUpTo(run.event.t, span.from - span.length / 50) + 1; at <= last; at++) {
      const kind = run.event.kind[at];
      if (!drawers[kind] || !lanes.has(run.event.agent[at])) continue;
      const [point, slot] = [this.pointOf(at), run.event.agent[at] * drawers.length + kind];
      if (point.x < free[slot]) continue;
      free[slot] = point.x + (pixelsAnUpdate < 3 * size ? 4 * size : 0);
      this.marks.push({ at, ...point });
    }
    // A drop and an update may share a spot, and then the drop must show.
    const layer = ({ at }) => Number(run.kind(at) === "drop");
    this.marks.sort((one, other) => layer(one) - layer(other));
    for (const mark of this.marks) drawers[run.event.kind[mark.at]](mark, run.event.agent[mark.at]);
  }
}

// The space-time diagram: time runs to the right, and each message is an arrow from one agent's lane to another's.
import { byId, setText } from "../drawing/dom.js";
import { gestures } from "../drawing/gestures.js";
import { Lanes } from "../drawing/lanes.js";
import { Scene } from "../drawing/scene.js";
import { Span } from "../drawing/span.js";
import { COLOUR, Surface } from "../drawing/surface.js";
import { cheapest, clamp, distanceToSegment, nearest, NEVER, NONE } from "../model/search.js";
import { details, messageTitle } from "../model/words.js";
import { Panel } from "./panel.js";

const COMFORTABLE_ARROWS = 110;
/** Shares of the width: how near an edge the moment may come, and where it is put after a step or a jump. */
const [EDGE, AFTER_STEP, AFTER_JUMP] = [0.03, 0.2, 0.6];

export class Diagram extends Panel {
  #followed = null;
  #zoom = 1;

  constructor(player) {
    super(player);
    this.pen = new Surface(byId("diagram"), () => this.draw());
    gestures(this.pen.canvas, {
      click: (point) => this.#click(point),
      hint: (point) => this.#pick(point)?.text,
      drag: (_, pixels) => this.#pan(pixels),
      zoom: (factor, { x }) => this.zoom(factor, this.span.time(x, this.lanes.frame)),
    });
  }

  load() {
    const { run } = this;
    const margin = 0.15 * run.pace;
    const from = this.span?.from ?? -Infinity;
    this.comfortable = run.pace * clamp(COMFORTABLE_ARROWS / run.link.sender.length, 2.5, 6);
    this.span = new Span(run.time.since - margin, run.time.until + 4 * margin, run.pace / 200);
    this.span.show(from, this.#zoom * this.comfortable);
    this.#followed = null;
  }

  zoom(factor, around = clamp(this.player.time, this.span.from, this.span.to)) {
    this.span.zoom(factor, around);
    this.#zoom = this.span.length / this.comfortable;
    this.player.set();
  }

  draw() {
    const { pen, span, player } = this;
    if (!pen.visible) return;
    this.#follow();
    pen.backdrop([player.agent, span.from, span.length].join(), (backdrop) => {
      this.lanes = new Lanes(backdrop, player);
      this.scene = new Scene(backdrop, this.lanes, span, player);
      setText(byId("crowding"), this.scene.remark || this.lanes.remark);
    });
    pen.clipped({ ...this.lanes.frame, top: 0 }, () => this.#drawMoment());
  }

  /** Only a change of moment moves the view, so that one can look around while paused. */
  #follow() {
    const { span, player } = this;
    if (player.time === this.#followed) return;
    this.#followed = player.time;
    const share = (player.time - span.from) / span.length;
    if (share >= EDGE && share <= 1 - EDGE) return;
    // It turns a page at a time: a picture that stands still is easier to read, and need not be drawn again.
    const onwards = share > 0.5 && (player.playing || share < 1 + AFTER_STEP);
    span.show(player.time - (onwards ? AFTER_STEP : AFTER_JUMP) * span.length, span.length);
  }

  #pan(pixels) {
    const { span, lanes } = this;
    span.show(span.time(lanes.frame.left - pixels, lanes.frame), span.length);
    this.player.set();
  }

  #drawMoment() {
    const { pen, run, player, scene } = this;
    const { right, top, bottom } = this.lanes.frame;
    const x = scene.x(player.time);
    const veil = Math.max(x + 0.3 * pen.rem, 0);
    pen.box(veil, top, Math.max(right - veil, 0), bottom - top, COLOUR.paper, 0.55);
    pen.line({ x, y: 0 }, { x, y: bottom }, COLOUR.ink, 1.6);
    if (player.message !== NONE && run.message.sentAt[player.message] !== NEVER) {
      const arrow = scene.arrow(player.message);
      pen.faded(0.45, () => pen.line(arrow.from, arrow.to, COLOUR.late, 10));
      scene.drawArrow(pen, arrow, COLOUR.ink, 2.4);
    }
    if (!player.playing && player.at >= run.about.earlier)
      pen.ring(scene.pointOf(player.at), 0.55 * pen.rem, COLOUR.ink, 2);
  }

  #pick(point) {
    const { run, lanes, pen, scene } = this;
    if (point.x < lanes.frame.left) return { text: run.nodeLabel(lanes.nodeAt(point.y)), node: lanes.nodeAt(point.y) };
    const at = nearest(scene.marks, point, 0.5 * pen.rem)?.at;
    if (at !== undefined) return { text: `${run.kind(at)} ${details(run, at, this.player.coordinate)}`, at };
    const miss = ({ from, to }) => distanceToSegment(point, from, to);
    const message = cheapest(scene.arrows, miss, 0.3 * pen.rem)?.message;
    if (message === undefined) return undefined;
    return { text: messageTitle(run, message), message };
  }

  #click(point) {
    const { player, run } = this;
    const { node, at, message } = this.#pick(point) ?? {};
    if (node !== undefined) player.set(run.follows(node) ? { agent: node } : {});
    else if (message !== undefined) player.set({ message });
    else {
      if (at === undefined) player.seek(this.span.time(point.x, this.lanes.frame));
      else player.visit(at);
      player.set({ message: at === undefined ? NONE : run.messageOf(at) });
      this.#followed = player.time;
    }
    if (node === undefined && player.message !== NONE) player.onPick?.({ message: player.message }, point.onScreen);
  }
}

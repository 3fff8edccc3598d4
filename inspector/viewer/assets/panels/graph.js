// The digraph, with each message where it is at this moment.
import { byId, element, setText, whenChanged } from "../drawing/dom.js";
import { gestures } from "../drawing/gestures.js";
import { FEW_AGENTS, layOutGraph } from "../drawing/graph-layout.js";
import { Nodes } from "../drawing/nodes.js";
import { ColourScale } from "../drawing/colour-scale.js";
import { COLOUR, Surface } from "../drawing/surface.js";
import { brief } from "../model/format.js";
import { cheapest, clamp, nearest, NONE } from "../model/search.js";
import { massAt } from "../model/series.js";
import { indexed, linkName, messageTitle } from "../model/words.js";
import { Panel } from "./panel.js";

const WHERE_LOST = 0.42;
/** How long a drop stays marked, as a share of the time between an agent's updates. */
const DROP_GLOW = 0.85;
const MOST_WAITING_DRAWN = 3;
/** With more, only the drops and the chosen agent's messages are drawn. */
const MANY_LINKS = 300;

function explainColours(run, coordinate, since) {
  const { centre, extent, palette } = new ColourScale({ run, time: since, coordinate }, "x");
  const ramp = element("i", { className: "ramp" }, run.goalAt(since).isOptimum ? "x*" : "mean");
  ramp.style.background = `linear-gradient(to right, ${palette})`;
  const name = element("b", {}, indexed(run, "x", coordinate));
  byId("colour-bar").replaceChildren(name, brief(centre - extent, 3), ramp, brief(centre + extent, 3));
}

export class Graph extends Panel {
  #marks = [];
  #explainColours = whenChanged(explainColours);

  constructor(player) {
    super(player);
    this.pen = new Surface(byId("graph"), () => {
      this.layout = layOutGraph(this.pen, this.run);
      this.draw();
    });
    gestures(this.pen.canvas, {
      click: (point) => this.#click(point),
      hint: (point) => this.#pick(point)?.text,
    });
  }

  draw() {
    const { pen, run, player, layout } = this;
    if (!pen.visible) return;
    const faults = run.faultsAt(player.at);
    const cuts = new Set(faults.filter(({ kind }) => kind === "cut").map(({ link }) => link));
    pen.backdrop(`${player.agent} ${[...cuts]}`, (backdrop) => this.#drawLinks(backdrop, cuts));
    const counts = this.#findMessages();
    const nodes = (this.nodes = new Nodes(pen, layout, player, faults));
    const layers = [() => nodes.draw(), () => nodes.drawNames()];
    // Messages go on top of a few agents, under the names of many, and under a whole crowd.
    const below = layout.crowded ? 0 : layout.points.length > FEW_AGENTS ? 1 : 2;
    layers.splice(below, 0, () => this.#marks.forEach((mark) => this.#drawMessage(mark)));
    for (const layer of layers) layer();
    setText(byId("traffic"), run.count && player.time <= run.logged ? `${counts.flying} in flight · ${counts.waiting} waiting` : "");
    this.#explainColours(run, player.coordinate, run.goalAt(player.time).since);
    for (const [account, text] of Object.entries(massAt(player))) setText(byId(`mass-${account}`), text);
  }

  /** The messages that the picture shows. */
  get messages() {
    return this.#marks.map(({ message }) => message);
  }

  #drawLinks(pen, cuts) {
    const { tracks, unit, radius } = this.layout;
    const links = [...tracks.keys()];
    const heardByChosen = (link) => this.run.link.receiver[link] === this.player.agent;
    const plain = links.filter((link) => !cuts.has(link));
    const draw = (link, colour, width, dash) => {
      const { from, control, to } = tracks[link];
      const trace = (path) => {
        path.moveTo(from.x, from.y);
        path.quadraticCurveTo(control.x, control.y, to.x, to.y);
      };
      pen.stroke(colour, (width * unit) / pen.rem, trace, dash);
      pen.arrowhead(control, to, clamp(0.8 * radius, 0.3 * unit, 0.8 * unit), colour);
    };
    const crowding = clamp(300 / links.length, 0.3, 1);
    pen.faded(crowding, () => plain.forEach((link) => draw(link, COLOUR.faint, links.length > 60 ? 0.9 : 1.6)));
    for (const link of plain.filter(heardByChosen)) draw(link, COLOUR.chosen, crowding < 1 ? 1.2 : 2.2);
    for (const link of cuts) draw(link, COLOUR.lost, 2, [6, 5]);
  }

  #findMessages() {
    const { run, player } = this;
    const { sentAt, endAt, usedAt, dropped, link } = run.message;
    const { at, time } = player;
    const isDrawn = (message) =>
      run.link.sender.length <= MANY_LINKS || [run.sender(message), run.receiver(message)].includes(player.agent);
    const queues = new Map();
    const counts = { flying: 0, waiting: 0 };
    this.#marks = [];
    if (time > run.logged) return counts;
    for (let message = 0; message < sentAt.length; message++) {
      if (sentAt[message] > at || usedAt[message] <= at) continue;
      if (endAt[message] > at) {
        counts.flying++;
        if (isDrawn(message)) this.#mark(message, "flying", this.#progress(message));
      } else if (dropped[message]) {
        const age = (time - run.event.t[endAt[message]]) / (DROP_GLOW * run.pace);
        const opacity = message === player.message ? 1 : 1 - age ** 3;
        if (opacity > 0) this.#mark(message, "lost", WHERE_LOST, opacity);
      } else if (run.follows(run.receiver(message))) {
        counts.waiting++;
        const place = queues.get(link[message]) ?? 0;
        queues.set(link[message], place + 1);
        if (place < MOST_WAITING_DRAWN && isDrawn(message)) this.#mark(message, "waiting", this.#progress(message, place));
      }
    }
    return counts;
  }

  #mark(message, phase, share, opacity = 1) {
    this.#marks.push({ message, phase, opacity, ...this.layout.tracks[this.run.message.link[message]].at(share) });
  }

  #progress(message, place = 0) {
    const { run } = this;
    const sent = run.event.t[run.message.sentAt[message]];
    const duration = run.drawnEndTime(message) - sent;
    const share = duration > 0 ? Math.min((this.player.time - sent) / duration, 1) : 1;
    return share * (run.message.dropped[message] ? WHERE_LOST : this.#placeInQueue(message, place));
  }

  #placeInQueue(message, place) {
    const { tracks, unit } = this.layout;
    return Math.max(
      1 - (0.9 * unit + (1 + 2.2 * place) * this.#dot) / tracks[this.run.message.link[message]].length,
      0.3,
    );
  }

  get #dot() {
    const { unit, tracks } = this.layout;
    return unit * clamp(1.7 / Math.sqrt(tracks.length), 0.13, 0.42);
  }

  #drawMessage(mark) {
    const { pen, player } = this;
    const dot = this.#dot;
    if (mark.phase === "lost") pen.faded(mark.opacity * (this.layout.crowded ? 0.5 : 1), () => pen.cross(mark, 1.15 * dot + 1, COLOUR.lost, this.layout.crowded ? 1.6 : 3.2));
    else if (mark.phase === "flying") pen.disc(mark, dot, COLOUR.mail);
    else {
      pen.disc(mark, 0.8 * dot, COLOUR.paper);
      pen.ring(mark, 0.8 * dot, COLOUR.mail, this.layout.crowded ? 1 : 2);
    }
    if (mark.message === player.message || (!player.playing && mark.message === this.run.messageOf(player.at))) {
      pen.ring(mark, dot + 0.4 * pen.rem, mark.message === player.message ? COLOUR.ink : COLOUR.muted, 2);
    }
  }

  #click(point) {
    const { player } = this;
    const { agent, message, link } = this.#pick(point) ?? {};
    player.set(agent === undefined ? { message: message ?? NONE } : { agent });
    if ((agent ?? message ?? link) !== undefined) player.onPick?.({ agent, message, link }, point.onScreen);
  }

  #pick(point) {
    const { run, layout } = this;
    if (!layout) return undefined;
    const node = layout.points.indexOf(nearest(layout.points, point, layout.radius + 2));
    // A message that has just been sent lies on its sender's rim, and must be hit exactly.
    const leeway = node === NONE ? this.#dot + 0.4 * layout.unit : layout.numbered ? this.#dot : 0;
    const message = nearest(this.#marks, point, leeway)?.message;
    if (message !== undefined) return { text: messageTitle(run, message), message };
    if (node !== NONE) return { text: this.nodes.describe(node), agent: run.follows(node) ? node : undefined };
    const link = cheapest(layout.tracks.keys(), (each) => layout.tracks[each].distanceTo(point), 0.5 * layout.unit);
    return link === undefined || !this.player.onPick ? undefined : { text: linkName(run, link), link };
  }
}

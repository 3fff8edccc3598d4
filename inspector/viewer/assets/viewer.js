// All the panels, around one player. The lab shows one run after another in them.
import { byId, element } from "./drawing/dom.js";
import { Player } from "./model/player.js";
import { missingMass } from "./model/series.js";
import { Charts } from "./panels/charts.js";
import { Controls } from "./panels/controls.js";
import { Diagram } from "./panels/diagram.js";
import { Graph } from "./panels/graph.js";
import { Landscape } from "./panels/landscape.js";
import { Log } from "./panels/log.js";
import { MessagePanel } from "./panels/message.js";
import { Timeline } from "./panels/timeline.js";
import { UpdatePanel } from "./panels/update.js";

const READING_MILLISECONDS = 120;

export function introduce({ facts, remarks, status }) {
  const { network, algorithm } = Object.fromEntries(facts);
  byId("subtitle").textContent = `${algorithm} · ${network}`;
  byId("status").textContent = byId("status").dataset.status = status;
  const entries = facts.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]);
  byId("facts").replaceChildren(...entries);
  byId("remarks").replaceChildren(...remarks.map((text) => element("p", {}, text)));
}

/** The legends list only what happens in this run. */
function trimLegends({ run, previous }) {
  const present = new Set([...Array.from(new Set(run.event.kind), (kind) => run.about.kinds[kind]), ...missingMass(run)]);
  const further = {
    matrix: run.curve.matrix_x,
    optimum: run.about.goals.some(({ isOptimum }) => isOptimum),
    outage: run.outages.some(({ kind }) => kind === "cut"),
    instant: run.message.link.some((_, message) => run.isInstant(message)),
    previous,
  };
  for (const entry of document.querySelectorAll("[data-needs]"))
    entry.hidden = !present.has(entry.dataset.needs) && !further[entry.dataset.needs];
}

/** While the run plays, text changes only a few times a second. Nobody reads faster, and laying it out is slow. */
function atReadingPace(player, draw) {
  let due = 0;
  return () => {
    if (player.playing && performance.now() < due) return;
    draw();
    due = player.playing ? performance.now() + READING_MILLISECONDS : 0;
  };
}

export class Viewer {
  constructor(run) {
    const player = (this.player = new Player(run));
    const zoomable = { charts: new Charts(player), diagram: new Diagram(player) };
    this.graph = new Graph(player);
    const pictures = [this.graph, ...Object.values(zoomable), new Landscape(player), new Timeline(player)];
    const texts = [new Controls(player, zoomable), new UpdatePanel(player), new MessagePanel(player), new Log(player)];
    this.panels = [...pictures, ...texts];
    player.onFrame(() => pictures.forEach((panel) => panel.draw()));
    player.onFrame(atReadingPace(player, () => texts.forEach((panel) => panel.draw())));
    this.#load();
    document.body.ariaBusy = "false";
  }

  /** Another run at the same moment, with the one before it for comparison. */
  show(run, previous) {
    this.player.load(run, previous);
    this.#load();
  }

  #load() {
    const { about } = this.player.run;
    introduce(about);
    byId("notice").textContent = about.omissions.join(" ");
    document.body.classList.toggle("no-log", !about.hasLog);
    trimLegends(this.player);
    for (const panel of this.panels) {
      panel.load();
      panel.pen?.refresh();
    }
  }
}

export function reportFailure(error) {
  byId("notice").textContent =
    `The page cannot start (${error}). It needs an undamaged file and a browser from 2024 or later.`;
  throw error;
}

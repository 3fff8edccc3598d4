// The page that `ddgd lab` serves: the viewer, showing each run that the server makes of the session's changes.
import { byId, element, simplify } from "../drawing/dom.js";
import { unpack } from "../model/data.js";
import { Run } from "../model/run.js";
import { lastUpTo } from "../model/search.js";
import { introduce, Viewer } from "../viewer.js";
import { Actions } from "./actions.js";
import { awaitCauses, complain, giveUp, showCauses, showVerdict } from "./reports.js";
import { watchRule } from "./server.js";
import { Session } from "./session.js";
import { Settings } from "./settings.js";

/** The body's `data-lab` goes from "running" to "shown" and "explained", or to "refused". */
function showProgress(state) {
  document.body.dataset.lab = state;
  byId("progress").textContent = state === "running" ? "running…" : "";
}

class Lab {
  #previous = null;
  /** The moment that was wanted, and the earlier one at which a shorter run left the page. */
  #cutShort = null;

  constructor(controls) {
    this.controls = controls;
    this.session = new Session(controls.initial, this);
    this.settings = new Settings(this.session, controls);
    simplify(controls.simple);
    this.#wire();
    this.session.rerun();
    if (controls.watched) watchRule(controls.stamp, () => this.session.rerun());
  }

  moment() {
    const time = this.viewer?.player.time ?? 0;
    return time === this.#cutShort?.reached ? this.#cutShort.wanted : time;
  }

  asking(isNewStep) {
    if (isNewStep) this.#previous = this.viewer?.player.run ?? null;
    this.settings.waiting = true;
    this.settings.draw();
    this.actions?.listFaults();
    complain(null);
    showProgress("running");
  }

  /** With `again`, the run before the refused one is asked for once more. */
  refused(message, again) {
    if (this.session.shown === this.session.changes) this.#previous = this.viewer.player.previous;
    complain(message);
    if (!again) giveUp("Not worked out.");
    showProgress("refused");
    this.actions?.listFaults();
    this.settings.settle();
  }

  async receive(part) {
    const end = (why) => {
      if (why) giveUp(why);
      showProgress("explained");
    };
    const handlers = {
      run: () => this.#showRun(part),
      events: () => this.#fillIn(part),
      range: () => this.settings.markStable(part.stable),
      verdict: () => [introduce(part), showVerdict(part, true)],
      blame: () => showCauses(part, this.viewer.player),
      done: () => end(),
      failure: () => end(part.message),
      cancelled: () => end("Another page of this lab asked for a run."),
    };
    await handlers[part.part]();
  }

  async #showRun({ about, chosen, scenario, seconds }) {
    const { session } = this;
    const changes = session.shown;
    const run = new Run(await unpack(about));
    if (changes !== session.shown) return;
    this.#show(run, JSON.stringify([run.labels, changes.seed]));
    for (const label of run.labels) session.labelsSeen.add(label);
    this.scenario = scenario;
    byId("status").title = `${seconds.toFixed(3)} s of CPU to make this run`;
    showVerdict(about, false);
    awaitCauses();
    for (const part of [byId("stable"), byId("stable-words")]) part.classList.add("stale");
    if (changes === session.changes) showProgress("shown");
    this.settings.settle(chosen);
  }

  /** The agents keep their positions while `layoutKey` is the same, so adding a link does not move them. */
  #show(run, layoutKey) {
    if (this.viewer) {
      const [{ player }, wanted] = [this.viewer, this.moment()];
      if (layoutKey === this.layoutKey) run.about.positions = player.run.about.positions;
      this.viewer.show(run, this.#previous);
      player.seek(wanted);
      this.#cutShort = { wanted, reached: player.time };
    } else {
      this.viewer = new Viewer(run);
      this.actions = new Actions(this.session, this.settings, this.viewer, this.controls.asksValue);
      this.actions.listFaults();
      const { player } = this.viewer;
      player.onFrame(() => document.body.classList.toggle("awaiting-events", player.time > player.run.logged));
    }
    this.layoutKey = layoutKey;
  }

  /** The same run again, now with all its events. */
  async #fillIn({ about }) {
    const { player } = this.viewer;
    const [partial, run] = [player.run, new Run(await unpack(about))];
    if (player.run !== partial) return;
    const [number, simultaneous] = [partial.event.number[player.at], partial.event.t[player.at + 1] === player.time];
    run.about.positions = partial.about.positions;
    this.viewer.show(run, player.previous);
    // Among the events of one instant, the page stays at its own.
    if (simultaneous) player.set({ at: lastUpTo(run.event.number, number) });
  }

  #wire() {
    const { session } = this;
    byId("undo").onclick = () => session.move(-1);
    byId("redo").onclick = () => session.move(1);
    byId("reset").onclick = () => session.reset();
    byId("save").onclick = () => this.#save();
    byId("complaint-close").onclick = () => complain(null);
    addEventListener("keydown", (event) => {
      if (event.key === "Escape") complain(null);
      const by = { z: event.shiftKey ? 1 : -1, y: 1 }[event.key.toLowerCase()];
      if (!by || !(event.ctrlKey || event.metaKey) || event.target.dataset.typing) return;
      event.preventDefault();
      session.move(by);
    });
  }

  #save() {
    if (!this.scenario) return complain("There is no run to save yet.");
    const href = URL.createObjectURL(new Blob([this.scenario], { type: "application/toml" }));
    return element("a", { href, download: this.controls.file }).click();
  }
}

new Lab(JSON.parse(byId("about").textContent));

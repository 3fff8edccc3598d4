// The one place that says what is on screen. Every panel draws from it, which keeps them in step.
import { clamp, lastUpTo, NONE } from "./search.js";

export const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16, 64, 256];
const SECONDS_AN_UPDATE = 2;
const EVENTS_A_SECOND = 4;
const LONGEST_FRAME = 0.25;

export class Player {
  agent = 0;
  coordinate = 0;
  message = NONE;
  speed = 1;
  playing = false;
  previous = null;
  /** Told of each message, link or agent that a click picks, and of where on the screen. */
  onPick = null;
  #listeners = [];
  #due = false;
  #lastFrame = null;
  #owedEvents = 0;

  constructor(run) {
    this.run = run;
    this.seek(run.time.since);
  }

  /** Go over to another run, and keep the time, the agent and the message as far as it has them. */
  load(run, previous) {
    const old = this.run;
    const message = this.message === NONE ? NONE : run.findMessage(old.identity(this.message));
    const agent = run.findFollowed(old.labels[this.agent]) ?? 0;
    const coordinate = Math.min(this.coordinate, run.about.coordinates.length - 1);
    this.set({ run, previous, agent, coordinate, message });
    this.seek(this.time);
  }

  onFrame(listener) {
    this.#listeners.push(listener);
  }

  /** Change some fields, and draw at the next frame. */
  set(changes = {}) {
    Object.assign(this, changes);
    if (!this.playing) this.#lastFrame = null;
    if (!this.#due) requestAnimationFrame((now) => this.#frame(now));
    this.#due = true;
  }

  /** To just after all that happens up to a time. */
  seek(wanted) {
    const { time: limits, event, first } = this.run;
    const time = clamp(wanted, limits.since, limits.until);
    this.set({ time, at: Math.max(lastUpTo(event.t, time), first) });
  }

  /** To just after an event. */
  goTo(wanted) {
    const { time: limits, event, first, count } = this.run;
    const at = clamp(wanted, first, count - 1);
    this.set({ at, time: Math.max(event.t[at] ?? 0, limits.since) });
  }

  /** To an event, paused, and with the agent that it happened to. */
  visit(at) {
    this.goTo(at);
    const agent = this.run.event.agent[at];
    this.set({ playing: false, agent: this.run.follows(agent) ? agent : this.agent });
  }

  /** How far through the page, from 0 to 1: in time, or in events if the run took no time. */
  get share() {
    const { time, count } = this.run;
    return this.#timeless ? this.at / (count - 1 || 1) : (this.time - time.since) / (time.until - time.since);
  }

  set share(share) {
    const { time, count } = this.run;
    if (this.#timeless) this.goTo(Math.round(share * (count - 1)));
    else this.seek(share < 1 ? time.since + share * (time.until - time.since) : time.until);
  }

  step(unit, direction) {
    const { run } = this;
    this.set({ playing: false });
    if (!run.count) return this.#stepSample(direction);
    if (unit === "event") return this.goTo(this.at + direction);
    const stops = this.stops(unit);
    const stop = stops[direction > 0 ? lastUpTo(stops, this.at) + 1 : lastUpTo(stops, this.at - 1)];
    if (stop === undefined) return undefined;
    if (unit !== "drop") return this.goTo(stop);
    this.set({ message: run.messageOf(stop) });
    return this.visit(stop);
  }

  stops(unit) {
    const { eventsOf, statesOf, rounds, drops, faults } = this.run;
    return { own: eventsOf[this.agent], update: statesOf[this.agent], round: rounds, drop: drops, fault: faults }[unit];
  }

  toggle() {
    if (!this.playing && this.share >= 1) this.share = 0;
    this.set({ playing: !this.playing });
  }

  get #timeless() {
    return this.run.time.until === this.run.time.since;
  }

  #stepSample(direction) {
    const { t } = this.run.curve;
    const here = lastUpTo(t, this.time);
    const next = direction < 0 && t[here] < this.time ? here : here + direction;
    this.seek(t[clamp(next, 0, t.length - 1)]);
  }

  #advance(seconds) {
    if (this.#timeless) {
      this.#owedEvents += seconds * EVENTS_A_SECOND;
      this.goTo(this.at + Math.floor(this.#owedEvents));
      this.#owedEvents %= 1;
    } else this.seek(this.time + (seconds * this.run.pace) / SECONDS_AN_UPDATE);
    if (this.share >= 1 || (this.#timeless && !this.run.count)) this.playing = false;
  }

  #frame(now) {
    this.#due = false;
    if (this.playing) {
      this.#advance(Math.min((now - (this.#lastFrame ?? now)) / 1000, LONGEST_FRAME) * this.speed);
      this.#lastFrame = now;
    }
    for (const listener of this.#listeners) listener();
  }
}

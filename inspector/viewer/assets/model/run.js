// The run, indexed so that any moment is a look-up and nothing is ever replayed. A moment is an event's position
// in the tables, called `at`: that event and all before it have happened. tables.py describes the columns.
import { index } from "./indexing.js";
import { lastUpTo, NEVER, NONE, range } from "./search.js";

const OF_MESSAGE = ["send", "deliver", "drop", "duplicate"];

export class Run {
  constructor({ about, tables }) {
    Object.assign(this, tables, { about, labels: about.labels, time: about.time });
    // The lab shows a long run when only its events up to this time have come.
    this.logged = about.time.logged ?? about.time.until;
    this.count = this.event.t.length;
    this.first = this.count ? Math.max(about.earlier - 1, 0) : NONE;
    this.shared = [...about.rule.pull, ...about.rule.gather, ...about.rule.push];
    this.followed = range(about.followed);
    this.linksInto = this.labels.map(() => []);
    this.link.receiver.forEach((receiver, link) => this.linksInto[receiver].push(link));
    this.goalTimes = about.goals.map(({ since }) => since);
    index(this);
    // Each of these reads one number, given a row, a variable's name and a coordinate.
    this.stateValue = this.#reader(this.state.values, about.rule.variables);
    this.heard = this.#reader(this.state.heard, this.shared);
    this.unsent = this.#reader(this.state.unsent, about.rule.push);
    this.gatheredValue = this.#reader(this.gathered.values, about.rule.gather);
    this.sent = this.#reader(this.message.sent, this.shared);
    this.received = this.#reader(this.message.received ?? this.message.sent, this.shared);
  }

  kind(at) {
    return this.about.kinds[this.event.kind[at]];
  }

  note(at) {
    return this.about.notes[this.event.note[at]];
  }

  /** The number of an update, counted by its agent. */
  round(at) {
    return this.state.round[this.event.row[at]];
  }

  messageOf(at) {
    return OF_MESSAGE.includes(this.kind(at)) ? this.event.row[at] : NONE;
  }

  sender(message) {
    return this.link.sender[this.message.link[message]];
  }

  receiver(message) {
    return this.link.receiver[this.message.link[message]];
  }

  /** The labels of a link's sender and receiver. */
  ends(link) {
    return [this.labels[this.link.sender[link]], this.labels[this.link.receiver[link]]];
  }

  /** Whether the page has an agent's own events. The others are mere neighbours. */
  follows(agent) {
    return agent < this.followed.length;
  }

  findFollowed(label) {
    return this.followed.find((agent) => this.labels[agent] === label);
  }

  /** Where an agent is drawn. Neighbours too many to draw share the last node. */
  node(agent) {
    return Math.min(agent, this.about.positions.length - 1);
  }

  sharesNode(agent) {
    const { length } = this.about.positions;
    return length < this.labels.length && agent >= length - 1;
  }

  nodeLabel(node) {
    return this.sharesNode(node) ? `${this.labels.length - node} others` : this.labels[node];
  }

  /** The event that gave an agent the state it has at a moment. */
  stateEvent(agent, at) {
    const states = this.statesOf[agent];
    return states[lastUpTo(states, at)] ?? NONE;
  }

  /** One number of the state that an event made. A coordinate is a position in `about.coordinates`. */
  value(at, name, coordinate) {
    return this.stateValue(this.event.row[at], name, coordinate);
  }

  /** The last of the trajectory's samples up to a time. */
  sampleAt(time) {
    return Math.max(lastUpTo(this.curve.t, time), 0);
  }

  /** The goal of the last sample up to a time, and the shapes of its objective. */
  goalAt(time) {
    const place = lastUpTo(this.goalTimes, time);
    return { place, ...this.about.goals[place], shapes: this.about.landscape.shapes[place] };
  }

  /** One of the curves that lie side by side in an array. */
  slice(array, position) {
    const samples = this.curve.t.length;
    return array?.subarray(position * samples, (position + 1) * samples);
  }

  path(name, agent, coordinate) {
    return this.slice(this.curve[name], agent * this.about.coordinates.length + coordinate);
  }

  /** An agent's x or y at a moment: from the log, or else from the samples. NaN for a mere neighbour. */
  valueAt({ at, time }, agent, name, coordinate) {
    if (!this.follows(agent)) return NaN;
    const state = time > this.logged ? NONE : this.stateEvent(agent, at);
    return state === NONE ? this.path(name, agent, coordinate)[this.sampleAt(time)] : this.value(state, name, coordinate);
  }

  /** What names a message in any run: its ends' labels, and its round. */
  identity(message) {
    const [sender, receiver] = this.ends(this.message.link[message]);
    return { sender, receiver, round: this.message.round[message] };
  }

  findLink({ sender, receiver }) {
    const links = this.linksInto[this.labels.indexOf(receiver)] ?? [];
    return links.find((link) => this.labels[this.link.sender[link]] === sender) ?? NONE;
  }

  findMessage(identity) {
    const wanted = this.findLink(identity);
    return this.message.link.findIndex((link, row) => link === wanted && this.message.round[row] === identity.round);
  }

  /** The first rows of one of the state's tables, and whether it has more. */
  table(at, name, coordinate) {
    const { tables, coordinates } = this.about;
    const place = this.event.row[at] * tables.length + tables.indexOf(name);
    const [rows, kept] = [this.state.table_rows[place], this.state.tables.length / this.state.table_rows.length];
    const values = this.state.tables.subarray(place * kept, (place + 1) * kept);
    const shown = [...values.filter((_, cell) => cell % coordinates.length === coordinate).slice(0, rows)];
    return { shown, more: rows > shown.length };
  }

  gradient(at, coordinate) {
    return this.state.gradient[this.event.row[at] * this.about.coordinates.length + coordinate];
  }

  /** When a message arrives or is dropped. For one that outlives the page, this is a guess. */
  endTime(message) {
    const { sentAt, endAt } = this.message;
    return this.event.t[endAt[message]] ?? Math.max(this.logged, this.event.t[sentAt[message]]) + this.pace / 2;
  }

  /** Whether a message is delivered the moment that it is sent. */
  isInstant(message) {
    const { sentAt, endAt, dropped } = this.message;
    return endAt[message] !== NEVER && !dropped[message] && this.event.t[sentAt[message]] === this.endTime(message);
  }

  /**
   * When a message is drawn as arriving. Without delay there would be nothing to see, so it then
   * takes until the update that uses it.
   */
  drawnEndTime(message) {
    return (this.isInstant(message) && this.event.t[this.message.usedAt[message]]) || this.endTime(message);
  }

  /** The cuts, pauses and crashes in force at a moment. */
  faultsAt(at) {
    return this.faultIntervals.filter((fault) => fault.from <= at && at < fault.to);
  }

  #reader(column, names) {
    const width = this.about.coordinates.length;
    return (row, name, coordinate) => column[(row * names.length + names.indexOf(name)) * width + coordinate];
  }
}

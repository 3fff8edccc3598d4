// What can be done by hand to a message, a link or an agent, as changes to the faults and the graph.
// An action is {name, change}. With `choices` or `number`, it asks a question, and `change` takes the answer.
import { NONE } from "../model/search.js";

const PAUSED_UPDATES = 10;

const names = (fault) => [fault.agent, fault.sender, fault.receiver, ...(fault.group ?? [])];
const isAbout = (fault, wanted) => Object.entries(wanted).every(([key, value]) => fault[key] === value);
const rounded = (time) => Number(time.toFixed(9));

/** A letter after letters, and a number otherwise. */
function newLabel(taken, lettered) {
  const letter = lettered && [..."abcdefghijklmnopqrstuvwxyz"].find((each) => !taken.has(each));
  let number = taken.size;
  while (taken.has(String(number))) number++;
  return letter || String(number);
}

export class Edits {
  constructor(session, { run, at, time }, chosen, asksValue) {
    Object.assign(this, { session, run, at, chosen, asksValue, faults: session.value("faults") });
    // Rounded down, so that the fault shows at the present moment.
    const unit = 10 ** (Math.floor(Math.log10(run.pace)) - 2);
    this.now = rounded(Math.floor(time / unit + 1e-9) * unit);
    const links = Array.from(run.link.sender, (_, link) => run.ends(link));
    this.graph = session.changes.graph ?? { agents: run.labels, links, values: {} };
  }

  ofMessage(message) {
    const { run } = this;
    const identity = run.identity(message);
    const others = this.faults.filter((fault) => !isAbout(fault, identity));
    const instead = (name, ...faults) => [{ name, change: () => this.withFaults([...others, ...faults]) }];
    if (!run.message.dropped[message]) return instead("Drop", { kind: "drop", ...identity });
    if (!["loss", "fault"].includes(run.note(run.message.endAt[message]))) return [];
    // On lossy links, a message that is merely no longer dropped by hand might be lost all the same.
    const lossy = this.session.value("loss") || run.drops.some((drop) => run.note(drop) === "loss");
    return lossy ? instead("Deliver", { kind: "deliver", ...identity }) : instead("Deliver");
  }

  ofLink(link) {
    const { graph } = this;
    const [sender, receiver] = this.run.ends(link);
    const links = graph.links.filter(([from, to]) => from !== sender || to !== receiver);
    const faults = this.faults.filter((fault) => !isAbout(fault, { sender, receiver }));
    return [
      this.#toggleFault({ kind: "cut", sender, receiver }, "Cut", "Restore"),
      { name: "Remove", change: () => ({ graph: { ...graph, links }, faults }) },
    ];
  }

  ofAgent(number) {
    const { run, graph, now } = this;
    const agent = run.labels[number];
    const until = rounded(now + Number((PAUSED_UPDATES * run.pace).toPrecision(2)));
    const others = this.faults.filter((fault) => !isAbout(fault, { kind: "crash", agent }));
    const crash = { name: "Crash", change: () => this.withFaults([...others, { kind: "crash", agent, at: now }]) };
    const crashed = run.faultsAt(this.at).some((fault) => fault.kind === "crash" && fault.agent === number);
    const isNew = (receiver) => receiver !== agent && run.findLink({ sender: agent, receiver }) === NONE;
    const choices = run.labels.filter(isNew);
    const linkTo = (other) => ({ graph: { ...graph, links: [...graph.links, [agent, other]] } });
    return [
      ...(crashed ? [] : [this.#toggleFault({ kind: "pause", agent }, "Pause", "Resume", { until }), crash]),
      { name: "Remove", change: () => this.#without(agent) },
      ...(choices.length ? [{ name: "Link to", choices, change: linkTo }] : []),
      { name: "Add a neighbour", number: this.asksValue && "Its value", change: (value) => this.#beside(agent, value) },
    ];
  }

  /** ε and the step are held, or choosing them afresh would change the run before the fault too. */
  withFaults(faults) {
    const { session, chosen } = this;
    const automatic = ["epsilon", "step"].filter((name) => typeof session.value(name) === "string");
    const held = session.shown === session.changes ? automatic.map((name) => [name, chosen[name] ?? undefined]) : [];
    return { faults, ...Object.fromEntries(held) };
  }

  /** Begin a cut or a pause now, or end the one that is in force. */
  #toggleFault(subject, begin, end, ending = {}) {
    const { faults, now } = this;
    const inForce = (fault) => isAbout(fault, subject) && !fault.every && fault.at <= now && !(fault.until <= now);
    const ended = (fault) => (fault.at < now ? [{ ...fault, until: now }] : []);
    const [name, changed] = faults.some(inForce)
      ? [end, faults.flatMap((fault) => (inForce(fault) ? ended(fault) : [fault]))]
      : [begin, [...faults, { ...subject, at: now, ...ending }]];
    return { name, change: () => this.withFaults(changed) };
  }

  #without(agent) {
    const { agents, links, values } = this.graph;
    const others = (labels) => labels.filter((label) => label !== agent);
    const faults = this.faults
      .map((fault) => (fault.group?.length > 1 ? { ...fault, group: others(fault.group) } : fault))
      .filter((fault) => !names(fault).includes(agent));
    return { graph: { agents: others(agents), links: links.filter((link) => !link.includes(agent)), values }, faults };
  }

  #beside(agent, value) {
    const { agents, links, values } = this.graph;
    // A name that was removed is not given again, or its old data would come back with it.
    const added = newLabel(new Set([...agents, ...this.session.labelsSeen]), /^[a-z]$/.test(agent));
    const graph = { agents: [...agents, added], links: [...links, [agent, added], [added, agent]] };
    return { graph: { ...graph, values: value === undefined ? values : { ...values, [added]: value } } };
  }
}

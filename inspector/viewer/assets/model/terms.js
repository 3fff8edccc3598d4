// The arithmetic of one update, in one coordinate. A sum is {label, equation, terms, result}, and has no result if
// its terms are gathered. A term is {name, amount} with, where they apply, {weight, value}, {total, credited},
// {message, age} and `flags`.
// stepping/arithmetic.py gives the same terms, and a test holds the two equal. The page works them out from the
// messages, which it has anyway, since holding every update's terms as well would make it far larger.
import { NONE, range } from "./search.js";

const product = (name, weight, value) => ({ name, weight, value, amount: weight * value });

/** What the terms lack of a result, beyond rounding. */
function shortfall(terms, result) {
  const lacking = terms.reduce((rest, { amount }) => rest - amount, result);
  return Math.abs(lacking) <= 1e-13 * Math.max(...terms.map(({ amount }) => Math.abs(amount))) ? 0 : lacking;
}

export const isDDGD = (rule) => rule.built_in && rule.name === "ddgd";

export class Update {
  constructor(run, at, coordinate) {
    const agent = run.event.agent[at];
    const row = run.event.row[at];
    Object.assign(this, { run, at, coordinate, agent, row, step: run.state.step[row] });
    this.previous = run.stateEvent(agent, at - 1);
    this.gradient = run.gradient(at, coordinate);
  }

  before(name) {
    return this.run.value(this.previous, name, this.coordinate);
  }

  after(name) {
    return this.run.value(this.at, name, this.coordinate);
  }

  /** D-DGD as the paper has it; for any other rule, the weighted sums that it was handed. */
  sums() {
    const { rule } = this.run.about;
    if (isDDGD(rule)) return [this.#estimate(), this.#surplus()];
    const sum = (equation, name, terms) => {
      const amount = this.run.heard(this.row, name, this.coordinate);
      return { label: "", equation, terms, result: { name: "sum", amount } };
    };
    return [
      ...rule.pull.map((name) => sum(`Σ a_ij ${name}_j`, name, this.#pulled(name))),
      ...rule.gather.map((name) => ({ label: "", equation: `each ${name}_j`, terms: this.#gathered(name) })),
      ...rule.push.map((name) => sum(`Σ b_ij ${name}_j`, name, this.#pushed(name))),
    ];
  }

  #estimate() {
    const { rule, epsilon } = this.run.about;
    const descent = product("−α ∇f(x)", -this.step, this.gradient);
    const terms = [...this.#pulled("x"), product("ε y", epsilon, this.before("y")), descent];
    if (this.run.about.constrained) terms.push({ name: "projection", amount: shortfall(terms, this.after("x")) });
    const [equation] = rule.equations[0].split(", ");
    return { label: "(4a)", equation, terms, result: { name: "x⁺", amount: this.after("x") } };
  }

  #surplus() {
    const { rule, epsilon } = this.run.about;
    const terms = [
      { name: "x", amount: this.before("x") },
      { name: "−Σ a_ij x_j", amount: -this.run.heard(this.row, "x", this.coordinate) },
      ...this.#pushed("y"),
      product("−ε y", -epsilon, this.before("y")),
    ];
    return { label: "(4b)", equation: rule.equations[1], terms, result: { name: "y⁺", amount: this.after("y") } };
  }

  /** This update's rows in the table of pulled or of pushed terms. */
  #rows(table) {
    const ends = this.run.state[table];
    const first = ends[this.row - 1] ?? 0;
    return range(ends[this.row] - first).map((offset) => first + offset);
  }

  #source(link) {
    return { name: "from", sender: this.run.labels[this.run.link.sender[link]] };
  }

  #carried(message, name) {
    const { run, at, coordinate } = this;
    const [sent, received] = [run.sent(message, name, coordinate), run.received(message, name, coordinate)];
    const flags = [];
    if (run.message.usedAt[message] !== at) flags.push("stale");
    else if (run.about.byRound && run.message.round[message] < run.round(at) - 1) flags.push("late");
    if (!Object.is(sent, received)) flags.push("altered");
    const age = run.event.t[at] - run.event.t[run.message.sentAt[message]];
    return { ...this.#source(run.message.link[message]), message, age, flags, received };
  }

  #pulled(name) {
    const { run } = this;
    const own = this.before(name);
    const terms = this.#rows("pulled").map((row) => {
      const [link, message, weight] = ["link", "message", "weight"].map((column) => run.pulled[column][row]);
      if (message === NONE) {
        const silence = run.about.graphChanges ? "no news" : "link down";
        const flags = [run.link.firstUsedAt[link] > this.at ? "never heard" : silence];
        return { ...product("", weight, own), ...this.#source(link), flags };
      }
      const carried = this.#carried(message, name);
      return { ...product("", weight, carried.received), ...carried };
    });
    return [product(`own ${name}`, run.state.own_weight[this.row], own), ...terms];
  }

  #gathered(name) {
    const { run } = this;
    return this.#rows("gathered").map((row) => {
      const [link, message, fresh] = ["link", "message", "fresh"].map((column) => run.gathered[column][row]);
      const amount = run.gatheredValue(row, name, this.coordinate);
      if (message === NONE) return { ...this.#source(link), amount, flags: ["never heard"] };
      const carried = this.#carried(message, name);
      return { ...carried, amount, flags: fresh ? carried.flags : [...new Set(["stale", ...carried.flags])] };
    });
  }

  #pushed(name) {
    const { run } = this;
    const rows = this.#rows("pushed");
    const terms = run.linksInto[this.agent].flatMap((link) => {
      const credits = rows.filter((row) => run.message.link[run.pushed.message[row]] === link);
      const nothing = { ...this.#source(link), amount: 0, flags: ["nothing new"] };
      return credits.length ? credits.map((row) => this.#credit(row, name)) : [nothing];
    });
    // Only a rule with `send` keeps anything back.
    const unsent = run.unsent(this.row, name, this.coordinate) ?? NaN;
    const own = product(`own ${name}`, run.state.kept[this.row], this.before(name));
    return [own, ...(Number.isNaN(unsent) ? [] : [{ name: "not sent", amount: unsent }]), ...terms];
  }

  /** The sender has weighted a pushed value already. Under running sums it is a total, less the last one seen. */
  #credit(row, name) {
    const { run } = this;
    const [message, since] = [run.pushed.message[row], run.pushed.since[row]];
    const carried = this.#carried(message, name);
    const { received } = carried;
    if (!run.about.runningSums) {
      const weight = run.message.share[message];
      return { ...carried, ...(weight && { weight, value: received / weight }), amount: received };
    }
    const credited = since === NONE ? 0 : run.received(since, name, this.coordinate);
    if (run.message.round[message] - (run.message.round[since] ?? NONE) > 1) carried.flags.push("catch-up");
    return { ...carried, total: received, credited, amount: received - credited };
  }
}

// The chosen agent's state, and its latest update term by term.
import { byId, element, formula, setText, whenChanged } from "../drawing/dom.js";
import { aligned, brief, exact } from "../model/format.js";
import { NONE } from "../model/search.js";
import { isDDGD, Update } from "../model/terms.js";
import { indexed, timeText } from "../model/words.js";
import { Panel } from "./panel.js";

const FLAGS = {
  "stale": "Nothing newer has come, so an earlier message is used again.",
  "late": "It belongs to an earlier round.",
  "altered": "Noise or rounding changed it on the way.",
  "never heard": "Nothing has come on this link yet, so the agent's own value stands in.",
  "link down": "The link is known to be down, so the agent's own value stands in.",
  "no news": "The graph changes, and nothing recent came on this link. The agent's own value stands in.",
  "nothing new": "No mass came on this link since the last update.",
  "catch-up": "This running sum also makes good the rounds whose messages did not come.",
};

const cell = (className, ...children) => element("td", { className }, ...children);
const figure = (className, value, format = brief) => element("td", { className, title: exact(value) }, format(value));
const equation = (text) => element("span", { className: "equation" }, ...formula(text));

function factors({ weight, value, total, credited }) {
  if (weight !== undefined)
    return [figure("weight", weight, (number) => `${brief(number, 3)} ×`), figure("value", value)];
  const text = total === undefined ? "" : `${brief(total, 5)} − ${brief(credited, 5).replace(/^−.*/, "($&)")}`;
  const title = text && `The running sum ${exact(total)}, less the ${exact(credited)} already credited`;
  return [element("td", { className: "totals", colSpan: 2, title }, text)];
}

/** A label whose middle gives way, since names that belong together mostly differ at one end. */
function shortenable(label) {
  const letters = [...label];
  const tail = letters.length > 10 ? letters.splice(-3).join("") : "";
  return element("b", { title: label }, element("span", {}, letters.join("")), element("span", {}, tail));
}

function termRow(term, format, player) {
  const { name, sender, message, age, flags = [] } = term;
  const source = element("div", {}, element("span", {}, ...formula(name)));
  if (sender !== undefined) source.append(shortenable(sender));
  source.append(...flags.map((flag) => element("span", { className: "flag", title: FLAGS[flag] }, flag)));
  const amount = figure("amount", term.amount, format);
  const row = element("tr", { className: "term" }, cell("source", source), ...factors(term), amount);
  if (message !== undefined) {
    const title = `Message #${player.run.message.id[message]} was sent this long before the update`;
    source.append(element("span", { className: "age", title }, `age ${brief(age, 3)}`));
    row.classList.add("pointing");
    row.classList.toggle("picked", message === player.message);
    row.addEventListener("pointerdown", () => player.set({ message }));
  }
  return row;
}

function sumTable({ label, equation: text, terms, result }, player) {
  const format = aligned([...terms, result].map((term) => term?.amount));
  const total = result && [element("td", { colSpan: 3 }, `${result.name} =`), figure("amount", result.amount, format)];
  return element(
    "table",
    { className: "sum" },
    element("caption", {}, equation(text), element("span", { className: "label" }, label)),
    element("tbody", {}, ...terms.map((term) => termRow(term, format, player))),
    element("tfoot", {}, element("tr", {}, ...(total ?? []))),
  );
}

function equations({ equations: lines, name }) {
  const texts = lines.map((line) => element("p", {}, equation(line)));
  return element("div", { className: "equations" }, ...(texts.length ? texts : [`Then ${name}.update gives:`]));
}

/** What went into the rule's equations besides the sums, and what came out. */
function outcome(update, { run, coordinate }) {
  const digits = (value) => brief(value, 7);
  const row = (name, ...cells) => element("tr", {}, cell("source", name), ...cells);
  const given = [
    ["α", update.step],
    ["∇f", update.gradient],
  ].filter(([, value]) => !Number.isNaN(value));
  const tables = run.about.tables.map((name) => {
    const { shown, more } = run.table(update.at, name, coordinate);
    const text = [...shown.map((value) => brief(value)), ...(more ? ["…"] : [])].join(", ");
    return row(`${name}, by row`, element("td", { className: "rows", colSpan: 3, title: text }, text));
  });
  const vectors = run.about.rule.variables.filter((name) => !run.about.tables.includes(name));
  const changes = vectors.map((name) =>
    row(
      indexed(run, name, coordinate),
      figure("before", update.before(name), digits),
      cell("arrow", "→"),
      figure("after", update.after(name), digits),
    ),
  );
  const inputs = given.map(([name, value]) => row(name, cell(""), cell(""), figure("given", value, digits)));
  return element("table", { className: "outcome" }, ...inputs, ...changes, ...tables);
}

function stateLines(run, at) {
  const { widths, coordinates, rule } = run.about;
  return ["x", "y"]
    .filter((name) => rule.variables.includes(name))
    .map((name) => {
      const values = coordinates.slice(0, widths[name]).map((_, place) => brief(run.value(at, name, place)));
      const text = `${name} = (${values.join(", ")}${widths[name] > values.length ? ", …" : ""})`;
      return element("span", { id: `state-${name}`, title: text }, text);
    });
}

function body(player, at) {
  const { run, coordinate } = player;
  const { rule, earlier } = run.about;
  if (run.kind(at) !== "update" || at < earlier) {
    const where = earlier ? " in this window" : "";
    const advice = `No update yet${where}. Press play, or Shift and → for this agent's next one.`;
    return [...(rule.equations.length ? [equations(rule)] : []), element("p", { className: "advice" }, advice)];
  }
  const update = new Update(run, at, coordinate);
  const sums = update.sums().map((sum) => sumTable(sum, player));
  return isDDGD(rule) ? sums : [...sums, equations(rule), outcome(update, player)];
}

export class UpdatePanel extends Panel {
  constructor(player) {
    super(player);
    const show = whenChanged((run, at) => {
      const made = run.kind(at) === "update" && `update ${run.round(at)} at t = ${timeText(run, run.event.t[at])}`;
      setText(byId("update-title"), made || (run.about.hasLog ? "at the start" : ""));
      byId("state").replaceChildren(...(at === NONE ? [] : stateLines(run, at)));
      const terms = byId("terms");
      terms.replaceChildren(...(run.about.hasLog ? body(player, at) : []));
      terms.style.setProperty("--rows", terms.querySelectorAll("tr, p").length + 1.6 * terms.children.length);
    });
    this.draw = () => show(this.run, this.run.stateEvent(player.agent, player.at), player.coordinate, player.message);
  }
}

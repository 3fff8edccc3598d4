// The verdict and the causes in the sidebar, and the message about bad input.
import { byId, element } from "../drawing/dom.js";
import { brief } from "../model/format.js";
import { goToSubject } from "./actions.js";

const SHOWN_FACTS = ["residual", "stationarity", "mean x", "x*"];

const pending = (text) => element("p", { className: "pending" }, text);

/** With no `text`, the message goes away. */
export function complain(text) {
  byId("complaint-text").textContent = text ?? "";
  byId("complaint").hidden = !text;
}

/** Until it is `explained`, the notes are held back, so that they do not change while they are read. */
export function showVerdict({ status, facts, remarks }, explained) {
  const known = new Map(facts);
  const className = ["diverged", "stalled"].includes(status) ? "headline bad" : "headline";
  const headline = element("p", { className }, element("b", {}, status), known.get("status").replace(status, ""));
  const rows = SHOWN_FACTS.filter((name) => known.has(name)).map((name) =>
    element("span", { className: "fact" }, element("b", {}, name), ` ${known.get(name).split(", disagreement")[0]}`),
  );
  const notes = explained ? remarks.map((text) => element("p", {}, text)) : [pending("Looking for reasons…")];
  // Only the first stands above the causes, or they would be out of sight.
  byId("verdict").replaceChildren(headline, ...rows, ...notes.slice(0, 1));
  byId("notes").replaceChildren(...(notes[1] ? [element("h2", {}, "More notes")] : []), ...notes.slice(1));
}

export function awaitCauses() {
  byId("causes").replaceChildren(pending("Rerunning without each…"));
}

/** What is still awaited will not come. */
export function giveUp(why) {
  for (const line of document.querySelectorAll(".pending")) line.textContent = why;
}

export function showCauses({ findings, causes }, player) {
  const buttons = causes.map((cause) => {
    const [left, time] = [brief(cause.residual_without ?? NaN, 3), brief(cause.time_without ?? NaN)];
    const without = element("small", {}, `without it: ${player.run.about.measures[0]} ${left} at time ${time}`);
    const onclick = () => goToSubject(player, cause, cause.t);
    return element("button", { title: "Go to its moment", onclick }, cause.description, without);
  });
  const sentences = findings.map((text) => element("p", {}, text));
  byId("causes").replaceChildren(...sentences.slice(0, 1), ...buttons, ...sentences.slice(1));
}

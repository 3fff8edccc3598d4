// Events in words.
import { brief } from "./format.js";
import { NONE } from "./search.js";

export const linkName = (run, link) => run.ends(link).join(" → ");

export const messageTitle = (run, message) => `#${run.message.id[message]}: ${linkName(run, run.message.link[message])}`;

/** A variable's name with the coordinate shown, unless it is a single number. */
export function indexed({ about }, name, coordinate) {
  const single = (about.widths[name] ?? about.widths.x) === 1;
  return single ? name : `${name}[${about.coordinates[coordinate]}]`;
}

function ofMessage(run, at, message) {
  const [id, note] = [`#${run.message.id[message]}`, run.note(at)];
  const from = run.labels[run.sender(message)];
  return {
    send: `${id} to ${run.labels[run.receiver(message)]}`,
    deliver: `${id} from ${from}${note ? `, resent ${note}×` : ""}`,
    duplicate: `${id} from ${from}, ignored`,
    drop: `${id} from ${from} (${note})`,
  }[run.kind(at)];
}

/** What there is to say of an event besides its time, agent and kind. */
export function details(run, at, coordinate) {
  const [row, note, message] = [run.event.row[at], run.note(at), run.messageOf(at)];
  if (message !== NONE) return ofMessage(run, at, message);
  const estimate = () => `${indexed(run, "x", coordinate)} = ${brief(run.value(at, "x", coordinate), 6)}`;
  switch (run.kind(at)) {
    case "start":
      return estimate();
    case "update":
      return `no. ${run.state.round[row]}, ${estimate()}`;
    case "timeout":
      return `waiting for ${note}`;
    case "withhold":
      return `round ${note} to ${run.labels[run.link.receiver[row]]}`;
    case "cut":
      return `${linkName(run, row)} (${note})`;
    case "restore":
      return linkName(run, row);
    case "learn":
      return `${linkName(run, row)} is ${note}`;
    default:
      return "";
  }
}

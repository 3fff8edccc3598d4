// Events and times in words.
import { brief } from "./format.js";
import { clamp } from "./search.js";

export const linkName = (run, link) => run.ends(link).join(" → ");

export const messageTitle = (run, message) => `#${run.message.id[message]}: ${linkName(run, run.message.link[message])}`;

/** A variable's name with the coordinate shown, unless it is a single number. */
export function indexed({ about }, name, coordinate) {
  const single = (about.widths[name] ?? about.widths.x) === 1;
  return single ? name : `${name}[${about.coordinates[coordinate]}]`;
}

/** Fine enough to tell a hundredth of the time between an agent's updates. */
export const timeText = (run, time) => time.toFixed(clamp(2 - Math.floor(Math.log10(run.pace)), 2, 9));

/** What there is to say of an event besides its time, agent and kind. */
export function details(run, at, coordinate) {
  const [row, note] = [run.event.row[at], run.note(at)];
  const estimate = () => `${indexed(run, "x", coordinate)} = ${brief(run.value(at, "x", coordinate), 6)}`;
  const incoming = () => `#${run.message.id[row]} from ${run.labels[run.sender(row)]}`;
  const phrases = {
    start: estimate,
    update: () => `no. ${run.round(at)}, ${estimate()}`,
    send: () => `#${run.message.id[row]} to ${run.labels[run.receiver(row)]}`,
    deliver: () => (note ? `${incoming()}, resent ${note}×` : incoming()),
    duplicate: () => `${incoming()}, ignored`,
    drop: () => `${incoming()} (${note})`,
    timeout: () => `waiting for ${note}`,
    withhold: () => `round ${note} to ${run.labels[run.link.receiver[row]]}`,
    cut: () => `${linkName(run, row)} (${note})`,
    restore: () => linkName(run, row),
    learn: () => `${linkName(run, row)} is ${note}`,
  };
  return phrases[run.kind(at)]?.() ?? "";
}

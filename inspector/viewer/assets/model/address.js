// The moment on screen as the part of the page's address after #, and back.
import { lastUpTo, NONE } from "./search.js";

// Browsers limit how often an address may change.
const SETTLE_MILLISECONDS = 200;

export function fragment({ run, at, time, agent, coordinate, message }) {
  const fields = new URLSearchParams({ t: time, agent: run.labels[agent] });
  if (at !== NONE) fields.set("event", run.event.number[at]);
  if (coordinate) fields.set("coordinate", run.about.coordinates[coordinate]);
  if (message !== NONE) fields.set("message", run.message.id[message]);
  return `#${fields}`;
}

function restore(player) {
  const { run } = player;
  const fields = new URLSearchParams(location.hash.slice(1));
  const [time, event, coordinate, message] = ["t", "event", "coordinate", "message"].map((name) =>
    parseFloat(fields.get(name)),
  );
  if (Number.isFinite(event)) {
    player.goTo(lastUpTo(run.event.number, event));
    if (time > player.time && time <= (run.event.t[player.at + 1] ?? run.time.until)) player.set({ time });
  } else if (Number.isFinite(time)) player.seek(time);
  player.set({
    playing: false,
    agent: run.findFollowed(fields.get("agent")) ?? player.agent,
    coordinate: Math.max(run.about.coordinates.indexOf(coordinate), 0),
    message: run.message.id.indexOf(message),
  });
}

/** A page inside a notebook has no address of its own. */
export const hasAddress = () => location.protocol !== "about:";

export function keepAddress(player) {
  if (!hasAddress()) return;
  let timer;
  restore(player);
  addEventListener("hashchange", () => {
    clearTimeout(timer);
    restore(player);
  });
  player.onFrame(() => {
    clearTimeout(timer);
    if (!player.playing)
      timer = setTimeout(() => history.replaceState(null, "", fragment(player)), SETTLE_MILLISECONDS);
  });
}

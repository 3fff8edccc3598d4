// The look-up tables that a run gets when it is opened.
import { NEVER, NONE } from "./search.js";

const USED_EARLIER = -2;
const FAULTS = ["cut", "restore", "learn", "pause", "resume", "crash"];

export function index(run) {
  indexEvents(run);
  indexMessages(run);
  indexFaults(run);
  run.rounds = roundEnds(run);
  run.pace = typicalPace(run);
}

function indexEvents(run) {
  run.eventsOf = run.labels.map(() => []);
  run.statesOf = run.labels.map(() => []);
  run.state.at = new Int32Array(run.state.round.length);
  [run.drops, run.faults] = [[], []];
  for (let at = 0; at < run.count; at++) {
    const [kind, agent] = [run.kind(at), run.event.agent[at]];
    if (at >= run.about.earlier) run.eventsOf[agent].push(at);
    if (kind === "start" || kind === "update") {
      run.statesOf[agent].push(at);
      run.state.at[run.event.row[at]] = at;
    }
    if (kind === "drop") run.drops.push(at);
    if (FAULTS.includes(kind)) run.faults.push(at);
  }
}

function indexMessages(run) {
  const { message } = run;
  const column = (value) => new Int32Array(message.id.length).fill(value);
  Object.assign(message, { sentAt: column(NEVER), endAt: column(NEVER), dropped: column(0) });
  for (let at = 0; at < run.count; at++) {
    const [kind, row] = [run.kind(at), run.event.row[at]];
    if (kind === "send") message.sentAt[row] = at;
    if (kind === "deliver" || kind === "drop") message.endAt[row] = at;
    if (kind === "drop") message.dropped[row] = 1;
  }
  message.usedAt = message.used.map((state) => (state === USED_EARLIER ? NONE : (run.state.at[state] ?? NEVER)));
  run.link.firstUsedAt = run.link.sender.map(() => NEVER);
  message.link.forEach((link, row) => {
    run.link.firstUsedAt[link] = Math.min(run.link.firstUsedAt[link], message.usedAt[row]);
  });
}

function indexFaults(run) {
  run.faultIntervals = [];
  const open = new Map();
  for (const at of run.faults) {
    const [kind, agent, link] = [run.kind(at), run.event.agent[at], run.event.row[at]];
    if (kind === "learn") continue;
    const key = kind === "crash" ? at : `${agent} ${link}`;
    if (open.has(key)) open.get(key).to = at;
    open.delete(key);
    if (kind === "restore" || kind === "resume") continue;
    open.set(key, { kind, agent, link, from: at, to: NEVER });
    run.faultIntervals.push(open.get(key));
  }
  // A crash cuts the agent's links for good, and is marked as a crash.
  run.outages = run.faultIntervals.filter(({ kind, from }) => kind !== "cut" || run.note(from) !== "crash");
}

/** The moments at which the living agent with the fewest updates has made another. */
function roundEnds(run) {
  const updates = run.followed.map(() => 0);
  const ends = [];
  let reached = 0;
  for (let at = 0; at < run.count; at++) {
    const [kind, agent] = [run.kind(at), run.event.agent[at]];
    if (!run.follows(agent) || (kind !== "update" && kind !== "crash")) continue;
    updates[agent] = kind === "crash" ? Infinity : run.round(at);
    const least = Math.min(...updates);
    if (least > reached) ends.push(at);
    reached = least;
  }
  return ends;
}

/** The mean time from one of an agent's updates to its next, leaving out pauses and stalls. */
function typicalPace(run) {
  const { t } = run.event;
  const gaps = run.statesOf.flatMap((states) => states.slice(1).map((at, before) => t[at] - t[states[before]]));
  const sorted = Float64Array.from(gaps.filter((gap) => gap > 0)).sort();
  const usual = sorted.filter((gap) => gap <= 25 * sorted[sorted.length >> 1]);
  return usual.reduce((sum, gap) => sum + gap, 0) / usual.length || (run.time.until - run.time.since) / 30 || 1;
}

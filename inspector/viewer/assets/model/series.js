// What each chart draws. A line is {t, values, colour, width}, and `ideal` if it is the matrix form's.
import { COLOUR } from "../drawing/surface.js";
import { brief } from "./format.js";
import { lastUpTo } from "./search.js";
import { indexed } from "./words.js";

const ideal = (t, values) => (values ? [{ t, values, colour: COLOUR.ideal, width: 1.8, ideal: true }] : []);

/**
 * Under `rounds`, a sample is dated by the last agent to reach it. Where the log tells when this agent did,
 * that time is used, so that the matrix form lines up with the agent's own updates.
 */
function ownTimes(run, agent) {
  const { t, updates } = run.curve;
  if (!run.about.byRound) return t;
  const reached = new Map(run.statesOf[agent].map((at) => [run.round(at), run.event.t[at]]));
  const counts = run.slice(updates, agent);
  const times = t.map((time, sample) => reached.get(counts[sample]) ?? time);
  for (let sample = times.length - 2; sample >= 0; sample--) times[sample] = Math.min(times[sample], times[sample + 1]);
  return times;
}

/** Every update that the page holds, and samples before and after them. */
function ownPath(run, name, agent, coordinate, times) {
  const [states, sampled] = [run.statesOf[agent], run.path(name, agent, coordinate)];
  if (!states.length) return { t: times, values: sampled };
  const t = states.map((at) => run.event.t[at]);
  const [before, after] = [times.filter((time) => time < t[0]).length, lastUpTo(times, run.logged) + 1];
  const logged = states.map((at) => run.value(at, name, coordinate));
  return {
    t: [...times.subarray(0, before), ...t, ...times.subarray(after)],
    values: [...sampled.subarray(0, before), ...logged, ...sampled.subarray(after)],
  };
}

function measure(run, name) {
  const { t, [name]: values, [`matrix_${name}`]: matrix } = run.curve;
  return {
    name,
    logarithmic: name === run.about.measures[0],
    title: () => name.replaceAll("_", " "),
    reading: (player) => brief(values[run.sampleAt(player.time)], 3),
    lines: () => [{ t, values, colour: COLOUR.chosen, width: 2.4 }, ...ideal(t, matrix)],
  };
}

function variable(run, name) {
  const { t } = run.curve;
  return {
    name,
    title: ({ coordinate }) => indexed(run, name, coordinate),
    reading: (player) => brief(run.valueAt(player, player.agent, name, player.coordinate)),
    levels: ({ coordinate }) =>
      run.about.goals.flatMap(({ since, centre, isOptimum }, place) =>
        isOptimum && name === "x" ? [{ since, until: run.goalTimes[place + 1] ?? Infinity, value: centre[coordinate] }] : [],
      ),
    lines({ agent, coordinate }) {
      const times = ownTimes(run, agent);
      const others = run.followed.filter((other) => other !== agent);
      const grey = { t, colour: COLOUR.faint, width: others.length < 6 ? 1.8 : others.length < 60 ? 0.9 : 0.4 };
      return [
        ...others.map((other) => ({ ...grey, agent: other, values: run.path(name, other, coordinate) })),
        { ...ownPath(run, name, agent, coordinate, times), agent, colour: COLOUR.chosen, width: 2.4 },
        ...ideal(times, run.path(`matrix_${name}`, agent, coordinate)),
      ];
    },
  };
}

/** The accounts, other than the agents and their messages, that ever hold mass. */
export const missingMass = (run) => ["owed", "lost"].filter((name) => run.mass[name]?.some((value) => value !== 0));

const balance = ({ run, time, coordinate }, account) => run.slice(run.mass[account], coordinate)[run.sampleAt(time)];
const heldMass = (player) => brief(balance(player, "agents") + balance(player, "in_flight"));

/** The ledger at the player's moment, in words. An account that holds nothing has none. */
export function massAt(player) {
  const { run, time } = player;
  if (!run.mass.agents) return { held: "", owed: "", lost: "", when: "" };
  const words = (account) => (balance(player, account) ? `${account} ${brief(balance(player, account), 3)}` : "");
  const held = `${run.about.massName} = ${heldMass(player)}`;
  return { held, owed: words("owed"), lost: words("lost"), when: `at t = ${brief(run.curve.t[run.sampleAt(time)])}` };
}

function mass(run) {
  const { t } = run.curve;
  const account = (name, coordinate) => run.slice(run.mass[name], coordinate);
  const total = (names, coordinate) =>
    names.map((name) => account(name, coordinate)).reduce((sum, part) => sum.map((value, at) => value + part[at]));
  const held = ["agents", "in_flight"];
  const outside = missingMass(run);
  return {
    name: "mass",
    title: () => `mass ${run.about.massName}`,
    explanation: "In the agents and in flight",
    reading: heldMass,
    lines: ({ coordinate }) => [
      ...outside.map((name, place) => {
        const values = total([...held, ...outside.slice(0, place + 1)], coordinate);
        return { t, values, colour: COLOUR[name], width: 2 };
      }),
      { t, values: total(held, coordinate), colour: COLOUR.chosen, width: 2.4 },
      ...ideal(t, account("matrix", coordinate)),
    ],
  };
}

/** The line that a chart had in the run before, for the same agent. */
export function previousLines({ run, previous, agent, coordinate }, name) {
  const series = previous && seriesOf(previous).find((each) => each.name === name);
  const same = previous?.findFollowed(run.labels[agent]);
  if (!series || (series.levels && same === undefined)) return [];
  const { t, values } = series.lines({ agent: same, coordinate }).find(({ colour }) => colour === COLOUR.chosen);
  return [{ t, values, colour: COLOUR.previous, width: 5, offScale: previous.about.status === "diverged" }];
}

export function seriesOf(run) {
  const variables = ["x", "y"].filter((name) => run.curve[name]).map((name) => variable(run, name));
  const measures = run.about.measures.map((name) => measure(run, name));
  return [...measures, ...variables, ...(run.mass.agents ? [mass(run)] : [])];
}

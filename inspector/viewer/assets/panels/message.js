// The picked message from sending to use. Each part is a button that goes to that moment.
import { byId, element, whenChanged } from "../drawing/dom.js";
import { brief } from "../model/format.js";
import { NEVER, NONE } from "../model/search.js";
import { indexed, linkName, timeText } from "../model/words.js";
import { Panel } from "./panel.js";

function eventsOf(run, message) {
  const [sent, end, used] = ["sentAt", "endAt", "usedAt"].map((column) => run.message[column][message]);
  const time = (at) => timeText(run, run.event.t[at]);
  const events = [];
  if (sent !== NEVER) events.push([sent, `sent ${time(sent)}`]);
  if (run.message.dropped[message]) events.push([end, `dropped ${time(end)} (${run.note(end)})`]);
  else if (end !== NEVER) events.push([end, `delivered ${time(end)}`]);
  if (used !== NEVER && used !== NONE) events.push([used, `used in update ${run.round(used)}`]);
  return events;
}

function payload(run, message, coordinate) {
  if (run.message.sentAt[message] === NEVER) return "sent before this window";
  const parts = run.shared.map((name) => {
    const [sent, received] = [run.sent(message, name, coordinate), run.received(message, name, coordinate)];
    const part = run.about.rule.push.includes(name) ? `${run.about.runningSums ? "total" : "share"} of ` : "";
    const change = Object.is(sent, received) ? "" : ` (arrives as ${brief(received)})`;
    return `${part}${indexed(run, name, coordinate)} = ${brief(sent)}${change}`;
  });
  return [`round ${run.message.round[message]}`, ...parts].join(", ");
}

export class MessagePanel extends Panel {
  constructor(player) {
    super(player);
    byId("message-close").onclick = () => player.set({ message: NONE });
    const show = whenChanged((run, message, coordinate) => {
      byId("message").hidden = message === NONE;
      if (message === NONE) return;
      byId("message-name").textContent = `#${run.message.id[message]} ${linkName(run, run.message.link[message])}`;
      byId("message-payload").textContent = payload(run, message, coordinate);
      const buttons = eventsOf(run, message).map(([at, text]) =>
        element("button", { disabled: at < run.about.earlier, onclick: () => player.visit(at) }, text),
      );
      byId("message-events").replaceChildren(...buttons);
    });
    this.draw = () => show(player.run, player.message, player.coordinate);
  }
}

// Acting by hand: the menu that a click or the sidebar opens, and the list of faults.
import { byId, element, whenChanged } from "../drawing/dom.js";
import { brief } from "../model/format.js";
import { clamp, NONE } from "../model/search.js";
import { linkName } from "../model/words.js";
import { Edits } from "./edits.js";

/** With more, the sidebar lists only the links and messages of the chosen agent. */
const MOST_LINKS_LISTED = 60;

const messageName = ({ sender, receiver, round }) => `${sender} → ${receiver}, round ${round}`;
const option = (value, text) => element("option", { value }, text);

function faultName(fault) {
  if ("round" in fault) return `${fault.kind} ${messageName(fault)}`;
  const subject = fault.agent ?? fault.group?.join(", ") ?? `${fault.sender} → ${fault.receiver}`;
  const times = ["at", "until", "every"].filter((key) => key in fault).map((key) => `${key} ${brief(fault[key], 6)}`);
  return `${fault.kind} ${subject} ${times.join(" ")}`;
}

/** Go to where a fault or a cause happens, and take up its agent and its message. */
export function goToSubject(player, subject, time) {
  const { run } = player;
  const message = "round" in subject ? run.findMessage(subject) : NONE;
  const agent = run.labels.indexOf(subject.agent ?? subject.receiver);
  player.set({ playing: false, message, agent: agent === NONE ? player.agent : agent });
  if (message === NONE) player.seek(time ?? player.time);
  else player.goTo(run.message[run.message.dropped[message] ? "endAt" : "sentAt"][message]);
}

export class Actions {
  constructor(session, settings, { player, graph }, asksValue) {
    Object.assign(this, { session, player, graph });
    this.edits = () => new Edits(session, player, settings.chosen, asksValue);
    // Only once the click is over, or the browser would take it for one beside the menu, and close that.
    player.onPick = (target, point) => setTimeout(() => this.#open(target, point));
    byId("act").onclick = () => {
      const [kind, number] = byId("target").value.split(" ");
      const { right: x, top: y } = byId("act").getBoundingClientRect();
      if (kind !== "link") player.set({ [kind]: Number(number) });
      this.#open({ [kind]: Number(number) }, { x, y });
    };
    const list = whenChanged(() => this.#listTargets());
    player.onFrame(() => player.playing || list(player.run, player.time, player.at, player.agent, player.message));
    byId("target").onfocus = () => player.set({ playing: false });
  }

  listFaults() {
    const faults = this.session.value("faults");
    const rows = faults.map((fault) => {
      const [name, others] = [faultName(fault), faults.filter((other) => other !== fault)];
      const remove = () => {
        this.session.change(this.edits().withFaults(others));
        byId("reports").focus();
      };
      return element(
        "li",
        {},
        element("button", { title: "Go to it", onclick: () => goToSubject(this.player, fault, fault.at) }, name),
        element("button", { ariaLabel: `Remove ${name}`, title: "Remove it", onclick: remove }, "×"),
      );
    });
    byId("faults").replaceChildren(...rows);
    [byId("hint").hidden, byId("faults-title").hidden] = [rows.length > 0, !rows.length];
  }

  #listTargets() {
    const { run, agent, message, time } = this.player;
    const { sender, receiver } = run.link;
    const listed = (link) => sender.length <= MOST_LINKS_LISTED || sender[link] === agent || receiver[link] === agent;
    const { sentAt } = run.message;
    const ofThisInstant = [...sentAt.keys()].filter((each) => run.event.t[sentAt[each]] === time);
    const present = [...this.graph.messages, ...ofThisInstant].filter((each) => listed(run.message.link[each]));
    const messages = new Set([message, ...present]);
    messages.delete(NONE);
    const group = (label, kind, numbers, name) =>
      element("optgroup", { label }, ...numbers.map((each) => option(`${kind} ${each}`, name(each))));
    const [menu, before] = [byId("target"), byId("target").selectedOptions[0]?.text];
    menu.replaceChildren(
      group("Messages at this moment", "message", [...messages], (each) => messageName(run.identity(each))),
      group("Links", "link", [...sender.keys()].filter(listed), (link) => `link ${linkName(run, link)}`),
      group("Agents", "agent", run.followed, (each) => `agent ${run.labels[each]}`),
    );
    menu.selectedIndex = Math.max([...menu.options].findIndex(({ text }) => text === before), 0);
  }

  #describe({ agent, link, message }) {
    const [{ run }, edits] = [this.player, this.edits()];
    if (agent !== undefined) return [`Agent ${run.labels[agent]}`, edits.ofAgent(agent)];
    if (link !== undefined) return [`Link ${linkName(run, link)}`, edits.ofLink(link)];
    return [`Message ${messageName(run.identity(message))}`, edits.ofMessage(message)];
  }

  #open(target, { x, y }) {
    const [menu, { run }] = [byId("menu"), this.player];
    const [title, actions] = this.#describe(target);
    this.player.set({ playing: false });
    byId("menu-title").textContent = title;
    const whyNot = () => `Deliver cannot help. This drop's reason is "${run.note(run.message.endAt[target.message])}".`;
    const controls = actions.map((action) => this.#control(action));
    byId("menu-actions").replaceChildren(...(controls.length ? controls : [whyNot()]));
    // A popover that takes the keys by itself also gives them back when it closes.
    menu.querySelector("button")?.setAttribute("autofocus", "");
    menu.togglePopover(true);
    const { width, height } = menu.getBoundingClientRect();
    Object.assign(menu.style, {
      left: `${clamp(x + 14, 0, innerWidth - width - 8)}px`,
      top: `${clamp(y + 14, 0, innerHeight - height - 8)}px`,
    });
  }

  #control({ name, change, choices, number }) {
    const act = (answer) => {
      byId("menu").hidePopover();
      this.session.change(change(answer));
    };
    if (!choices && !number) return element("button", { onclick: () => act() }, name);
    const field = choices
      ? element("select", { ariaLabel: name }, ...choices.map((label) => option(label, label)))
      : element("input", { type: "number", step: "any", required: true, value: 0, ariaLabel: number });
    const onsubmit = (event) => {
      event.preventDefault();
      act(choices ? field.value : field.valueAsNumber);
    };
    return element("form", { onsubmit }, element("button", {}, name), number ? "with x =" : "", field);
  }
}

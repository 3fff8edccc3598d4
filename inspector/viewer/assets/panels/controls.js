// The buttons, menus and keys, and the line that says what just happened.
import { byId, fillMenu, setText, simplify } from "../drawing/dom.js";
import { fragment, hasAddress } from "../model/address.js";
import { SPEEDS } from "../model/player.js";
import { clamp, NONE } from "../model/search.js";
import { details, timeText } from "../model/words.js";
import { Panel } from "./panel.js";

const ZOOM = 1.6;

export class Controls extends Panel {
  /** `zoomable` has the panels that zoom, by the name that their buttons give. */
  constructor(player, zoomable) {
    super(player);
    this.zoomable = zoomable;
    this.#wireButtons();
    this.keys = this.#keys();
    addEventListener("keydown", (event) => this.#press(event));
  }

  draw() {
    const { player, run } = this;
    const { at } = player;
    for (const name of ["agent", "coordinate", "speed"]) {
      if (byId(name).value !== String(player[name])) byId(name).value = player[name];
    }
    byId("play").ariaLabel = player.playing ? "Pause" : "Play";
    setText(byId("time"), `t = ${timeText(run, player.time)}`);
    byId("scrubber").ariaValueText = byId("time").textContent;
    if (at < run.about.earlier || at === NONE) {
      for (const part of byId("now").children) setText(part, "");
      return;
    }
    setText(byId("now-number"), `event ${run.event.number[at]}`);
    setText(byId("now-agent"), run.labels[run.event.agent[at]]);
    setText(byId("now-kind"), run.kind(at));
    setText(byId("now-details"), details(run, at, player.coordinate));
    byId("now").dataset.kind = run.kind(at);
  }

  load() {
    const { run, player } = this;
    const options = {
      agent: run.followed.map((agent) => [run.labels[agent], agent]),
      coordinate: run.about.coordinates.map((coordinate, place) => [`coordinate ${coordinate}`, place]),
      speed: SPEEDS.map((speed) => [`${speed}×`, speed]),
    };
    for (const [name, choices] of Object.entries(options)) {
      fillMenu(byId(name), choices);
      byId(name).onchange = () => player.set({ [name]: Number(byId(name).value) });
    }
    byId("coordinate").hidden = options.coordinate.length === 1 && !run.about.coordinates[0];
    for (const option of byId("unit").options) option.disabled = player.stops(option.value)?.length === 0;
  }

  #wireButtons() {
    const { player } = this;
    const actions = {
      "play": () => player.toggle(),
      "back": () => this.#step(-1),
      "next": () => this.#step(1),
      "to-start": () => this.#toEnd(0),
      "to-end": () => this.#toEnd(1),
      "share": () => this.#share(),
      "simple": () => simplify(),
      "explain": () => byId("help").showModal(),
    };
    for (const [id, action] of Object.entries(actions)) byId(id).onclick = action;
    for (const button of document.querySelectorAll("[data-zoom]")) {
      button.onclick = () => this.zoomable[button.dataset.zoom].zoom(ZOOM ** button.dataset.power);
    }
    for (const button of document.querySelectorAll(".enlarge"))
      button.onclick = () => enlarge(button.closest("section"));
    // A control that the mouse has used gives the keys back, or the space bar would press it again.
    let byMouse = false;
    addEventListener("pointerdown", () => (byMouse = true));
    addEventListener("keydown", () => (byMouse = false), true);
    addEventListener("change", ({ target }) => byMouse && !target.closest("[popover]") && target.blur());
    addEventListener("click", ({ target }) => byMouse && target.closest("button")?.blur());
  }

  #keys() {
    const { player } = this;
    const turn = (name, count, by) => player.set({ [name]: (player[name] + by + count) % count });
    const faster = (by) =>
      player.set({ speed: SPEEDS[clamp(SPEEDS.indexOf(player.speed) + by, 0, SPEEDS.length - 1)] });
    const sections = [...document.querySelectorAll("main > section")];
    return {
      ...Object.fromEntries(sections.map((section, place) => [place + 1, () => enlarge(section)])),
      " ": () => player.toggle(),
      "ArrowLeft": ({ shiftKey }) => this.#step(-1, shiftKey),
      "ArrowRight": ({ shiftKey }) => this.#step(1, shiftKey),
      "PageUp": () => this.#step(-1),
      "PageDown": () => this.#step(1),
      "ArrowUp": () => turn("agent", this.run.followed.length, -1),
      "ArrowDown": () => turn("agent", this.run.followed.length, 1),
      "Home": () => this.#toEnd(0),
      "End": () => this.#toEnd(1),
      "[": () => faster(-1),
      "]": () => faster(1),
      "+": () => this.zoomable.diagram.zoom(1 / ZOOM),
      "=": () => this.keys["+"](),
      "-": () => this.zoomable.diagram.zoom(ZOOM),
      "c": () => turn("coordinate", this.run.about.coordinates.length, 1),
      "s": () => simplify(),
      "l": () => this.#share(),
      "?": () => byId("help").showModal(),
      "Escape": () => (player.message === NONE ? enlarge(null) : player.set({ message: NONE })),
    };
  }

  #press(event) {
    const { key, target } = event;
    // AltGr, which some keyboards need for brackets, is reported as Ctrl and Alt together.
    const modified = event.metaKey || event.ctrlKey !== event.altKey;
    const ownUse = target.matches("select, input:not(#scrubber)") || (key === " " && target.matches("button"));
    const covered = document.querySelector("dialog[open], :popover-open");
    if (modified || ownUse || covered || !Object.hasOwn(this.keys, key)) return;
    event.preventDefault();
    this.keys[key](event);
  }

  #step(direction, byUpdate = false) {
    this.player.step(byUpdate ? "update" : byId("unit").value, direction);
  }

  #toEnd(share) {
    const { player, run } = this;
    player.set({ playing: false, share });
    if (!share) player.goTo(run.first);
  }

  async #share() {
    const [field, outcome] = [byId("link"), byId("link-outcome")];
    this.player.set({ playing: false });
    field.value = (hasAddress() ? location.href.split("#")[0] : "") + fragment(this.player);
    byId("sharing").showModal();
    field.select();
    outcome.textContent = (await copied(field.value)) ? "Copied." : "Copy it from here.";
  }
}

/** A frame in a notebook may not use the clipboard, and a browser may refuse any page. */
async function copied(text) {
  if (!hasAddress() || !navigator.clipboard) return false;
  const [attempt] = await Promise.allSettled([navigator.clipboard.writeText(text)]);
  return attempt.status === "fulfilled";
}

/** Give one panel the whole page, or go back to all of them. */
function enlarge(section) {
  const wanted = section && !section.classList.contains("enlarged");
  document.querySelector(".enlarged")?.classList.remove("enlarged");
  if (wanted) section.classList.add("enlarged");
}

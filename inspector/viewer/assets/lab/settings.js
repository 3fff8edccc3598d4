// The sliders, boxes and menus. Each has the id `set-NAME`, with the name that changes.py gives its setting.
import { byId, element, fillMenu } from "../drawing/dom.js";
import { brief } from "../model/format.js";

const NOTCHES = 100;
const PLAIN = ["algorithm", "delay_kind", "wake", "running_sums", "seed", "length"];

function showUnlessTyping(box, value) {
  if (!box.dataset.typing) box.value = value;
}

/** A slider with a box. Its value is `most` × share ^ `power`, which leaves room for the small values. */
class Slider {
  #gesture = {};
  #unsent = null;
  #dragging = false;

  constructor(settings, name, most, power) {
    Object.assign(this, { settings, name, most, power, box: byId(`set-${name}`), handle: byId(`slide-${name}`) });
    Object.assign(this.handle, { min: 0, max: NOTCHES, step: 1 });
    this.handle.oninput = () => {
      this.box.value = this.#unsent = Number((most * (this.handle.value / NOTCHES) ** power).toPrecision(3));
      this.#dragging = true;
      // While it is dragged, one run after another is shown. Were each to cancel the last, none would be.
      if (!settings.waiting) this.flush();
    };
    this.handle.onchange = () => {
      this.flush();
      [this.#gesture, this.#dragging] = [{}, false];
    };
    // A handle that is let go where it was picked up reports no change.
    this.handle.onpointerup = () => setTimeout(this.handle.onchange);
    this.box.onchange = () => settings.enter(name, this.box.valueAsNumber);
  }

  flush() {
    const value = this.#unsent;
    this.#unsent = null;
    if (value !== null) this.settings.session.change({ [this.name]: value }, this.#gesture);
  }

  share(value) {
    return Math.min((value / this.most) ** (1 / this.power), 1);
  }

  show(value) {
    this.handle.ariaValueText = String(value ?? "");
    if (this.#dragging) return;
    this.handle.value = NOTCHES * this.share(value ?? 0);
    showUnlessTyping(this.box, value ?? "");
  }
}

export class Settings {
  /** Whether a run has been asked for and has not come. */
  waiting = false;
  /** The ε and the step of the run on screen. */
  chosen = {};

  constructor(session, { initial, algorithms, lengthUnit, period, remarks }) {
    this.session = session;
    const longest = Math.max(20 * period, 2 * initial.delay);
    const scales = Object.entries({ epsilon: [1.5, 3], step: [4, 5], delay: [longest, 2], loss: [1, 1] });
    this.sliders = Object.fromEntries(scales.map(([name, scale]) => [name, new Slider(this, name, ...scale)]));
    const kinds = new Set(["constant", "exponential", initial.delay_kind]);
    fillMenu(byId("set-delay_kind"), Array.from(kinds, (kind) => [kind, kind]));
    fillMenu(byId("set-algorithm"), algorithms);
    byId("set-length").title = lengthUnit === "time" ? "The time at which the run stops" : "The number of rounds";
    byId("parameters-remarks").append(...remarks.map((text) => element("p", {}, text)));
    for (const name of PLAIN) byId(`set-${name}`).onchange = ({ target }) => this.#choose(name, target);
    for (const name of ["epsilon", "step"]) {
      const toggled = () => (session.value(name) === "auto" ? this.chosen[name] : "auto");
      byId(`auto-${name}`).onclick = () => session.change({ [name]: toggled() });
    }
    for (const box of byId("parameters").querySelectorAll("[type=number]")) {
      box.addEventListener("input", () => (box.dataset.typing = "yes"));
      // Enter gives the keys back to the player. Tab still goes on from here.
      box.addEventListener("keydown", ({ key }) => key === "Enter" && box.blur());
      for (const ending of ["change", "blur"]) box.addEventListener(ending, () => delete box.dataset.typing, true);
    }
  }

  /** A number from a box. An empty box changes nothing. */
  enter(name, value) {
    if (Number.isNaN(value)) this.draw();
    else this.session.change({ [name]: value });
  }

  #choose(name, control) {
    const { session } = this;
    if (control.type === "number") return this.enter(name, control.valueAsNumber);
    const value = control.type === "checkbox" ? control.checked : control.value;
    const patch = { [name]: value === session.initial[name] ? undefined : value };
    return session.change(name === "algorithm" ? { ...patch, step: undefined } : patch);
  }

  /** A run has come, or has been refused. */
  settle(chosen = this.chosen) {
    Object.assign(this, { chosen, waiting: false });
    this.draw();
    for (const slider of Object.values(this.sliders)) slider.flush();
  }

  draw() {
    const { session, chosen } = this;
    for (const name of PLAIN) {
      const control = byId(`set-${name}`);
      if (control.type === "checkbox") control.checked = session.value(name);
      else showUnlessTyping(control, session.value(name));
    }
    for (const [name, slider] of Object.entries(this.sliders)) {
      const [value, auto, idle] = [session.value(name), byId(`auto-${name}`), chosen[name] === null];
      slider.show(idle ? undefined : typeof value === "number" ? value : chosen[name]);
      if (!auto) continue;
      auto.ariaPressed = String(value === "auto");
      auto.disabled = slider.box.disabled = slider.handle.disabled = idle;
    }
    if (chosen.epsilon === null) this.markStable(null);
    [byId("undo").disabled, byId("redo").disabled] = [!session.canMove(-1), !session.canMove(1)];
  }

  /** `stretches` are the first and last stable ε of each. */
  markStable(stretches) {
    const percent = (epsilon) => 100 * this.sliders.epsilon.share(epsilon);
    const bands = (stretches ?? []).map(([low, high]) => {
      const band = element("i");
      Object.assign(band.style, { left: `${percent(low)}%`, right: `${100 - percent(high)}%` });
      return band;
    });
    byId("stable").replaceChildren(...bands);
    const spans = stretches?.map(([low, high]) => `${percent(low) < 5 ? "" : `${brief(low, 3)} `}to ≈${brief(high, 3)}`);
    const words = byId("stable-words");
    words.title = words.textContent = spans ? (spans.length ? `stable ${spans.join(", ")}` : "none found stable") : "";
    for (const part of [byId("stable"), words]) part.classList.remove("stale");
  }
}

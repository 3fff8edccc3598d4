// The chosen agent's log. Only the rows in sight exist, so its length costs nothing.
import { byId, element, rem, setText, whenChanged } from "../drawing/dom.js";
import { counted } from "../model/format.js";
import { lastUpTo, NONE } from "../model/search.js";
import { details, timeText } from "../model/words.js";
import { Panel } from "./panel.js";

const ROW_REMS = 1.45;
/** The share of the panel's height that lies above the current row. */
const ABOVE = 0.62;

export class Log extends Panel {
  #rows = [];
  #height = 0;
  #rowHeight = 1;
  #top = 0;

  constructor(player) {
    super(player);
    Object.assign(this, { box: byId("log"), sheet: byId("log-rows") });
    this.box.addEventListener("scroll", () => {
      this.#top = this.box.scrollTop;
      player.set();
    });
    new ResizeObserver(() => {
      [this.#height, this.#rowHeight] = [this.box.clientHeight, Math.round(ROW_REMS * rem())];
      this.box.style.setProperty("--row-height", `${this.#rowHeight}px`);
      this.draw();
    }).observe(this.box);
  }

  load() {
    this.box.style.setProperty("--time-width", `${timeText(this.run, this.run.time.until).length + 0.5}ch`);
    this.follow = whenChanged((_, current) => this.#scrollTo(current));
    this.#rows = [];
    this.sheet.replaceChildren();
  }

  draw() {
    const { player, run } = this;
    const events = run.eventsOf[player.agent];
    const current = lastUpTo(events, player.at);
    this.follow(player.agent, current, this.#height, this.#rowHeight);
    const first = Math.floor(this.#top / this.#rowHeight);
    const count = Math.ceil(this.#height / this.#rowHeight) + 1;
    while (this.#rows.length < count) this.#rows.push(this.#newRow());
    // A row keeps its place modulo the pool's size, so scrolling by one rewrites only one.
    for (let place = first; place < first + this.#rows.length; place++) {
      const at = events[place];
      const picked = player.message !== NONE && at !== undefined && run.messageOf(at) === player.message;
      const tense = Math.sign(place - current);
      this.#rows[place % this.#rows.length](at, place * this.#rowHeight, tense, picked, player.coordinate);
    }
  }

  #scrollTo(current) {
    const { length } = this.run.eventsOf[this.player.agent];
    const whole = length * this.#rowHeight;
    setText(byId("log-count"), `${counted(length, "event")} at agent ${this.run.labels[this.player.agent]}`);
    this.sheet.style.height = `${whole}px`;
    const wanted = (current - Math.floor((ABOVE * this.#height) / this.#rowHeight)) * this.#rowHeight;
    this.box.scrollTop = this.#top = Math.max(Math.min(wanted, whole - this.#height), 0);
  }

  #newRow() {
    const { run, player } = this;
    const cells = ["time", "kind", "details"].map((className) => element("span", { className }));
    const row = element("div", {}, ...cells);
    this.sheet.append(row);
    return whenChanged((at, top, tense, picked, coordinate) => {
      row.hidden = at === undefined;
      if (row.hidden) return;
      const texts = [timeText(run, run.event.t[at]), run.kind(at), details(run, at, coordinate)];
      cells.forEach((cell, place) => setText(cell, texts[place]));
      row.className = `row ${["past", "current", "future"][tense + 1]}${picked ? " picked" : ""}`;
      Object.assign(row.dataset, { kind: run.kind(at), event: run.event.number[at] });
      row.style.top = `${top}px`;
      row.title = texts[2];
      row.onclick = () => {
        player.visit(at);
        player.set({ message: run.messageOf(at) });
      };
    });
  }
}

// The curves over time. All the charts share one span, and a click on any of them goes to that time.
import { byId, element, fillMenu, setText, whenChanged } from "../drawing/dom.js";
import { gestures } from "../drawing/gestures.js";
import { pointsBetween, Scale, timesToFit } from "../drawing/scale.js";
import { Span } from "../drawing/span.js";
import { COLOUR, Surface } from "../drawing/surface.js";
import { cheapest, clamp, lastUpTo } from "../model/search.js";
import { previousLines, seriesOf } from "../model/series.js";
import { Panel } from "./panel.js";

/** A gap between samples this many times longer than usual is a standstill, and is drawn level. */
const STANDSTILL = 10;

class Chart {
  #picture = null;

  constructor(player, span, series) {
    Object.assign(this, { player, span });
    this.title = element("span", { className: "name" });
    this.reading = element("output", { id: `reading-${series.name}` });
    const canvas = element("canvas", {
      id: `chart-${series.name}`,
      role: "img",
      ariaLabel: `${series.name} over time`,
    });
    const caption = element("figcaption", { title: series.explanation ?? "" }, this.title, this.reading);
    this.figure = element("figure", {}, caption, element("div", { className: "stage" }, canvas));
    this.pen = new Surface(canvas, () => {
      this.#picture = null;
      this.draw();
    });
    this.choose = whenChanged((shown) => (this.lines = [...previousLines(player, shown.name), ...shown.lines(player)]));
    gestures(canvas, {
      click: (point) => this.#click(point),
      drag: ({ x }) => player.seek(clamp(span.time(x, this.frame), span.from, span.to)),
      zoom: (factor, { x }) => {
        span.zoom(factor, span.time(x, this.frame));
        player.set();
      },
    });
  }

  load(series) {
    this.series = series;
    this.pen.refresh();
  }

  draw() {
    const { pen, player, span, series } = this;
    setText(this.title, series.title(player));
    setText(this.reading, series.reading(player));
    if (!pen.visible) return;
    this.choose(series, player.agent, player.coordinate);
    const fitted = series.logarithmic ? [span.from, span.to] : timesToFit(player, span);
    const key = [player.agent, player.coordinate, span.from, span.length, ...fitted];
    const pixel = Math.round(span.x(player.time, { left: 0, right: pen.width }));
    const picture = [...key, pixel].join();
    if (picture === this.#picture) return;
    this.#picture = picture;
    pen.backdrop(key.join(), (backdrop) => this.#plot(backdrop, fitted));
    const { top, bottom } = this.frame;
    const x = span.x(player.time, this.frame);
    if (player.time >= span.from && player.time <= span.to) pen.line({ x, y: top }, { x, y: bottom }, COLOUR.ink, 1.6);
  }

  #plot(pen, fitted) {
    const { span } = this;
    const levels = this.series.levels?.(this.player).filter(({ since, until }) => since <= span.to && until >= span.from) ?? [];
    pen.font(0.8 * pen.rem);
    const [top, bottom] = [0.5 * pen.rem, pen.height - 1.5 * pen.rem];
    this.scale = new Scale(this.series.logarithmic, top, bottom);
    this.scale.fit(this.lines, fitted, levels.map(({ value }) => value));
    const marks = this.scale.ticks(clamp((bottom - top) / (1.3 * pen.rem), 3, 8));
    const left = Math.max(pen.rem, ...marks.map(({ text }) => pen.measure(text))) + 0.7 * pen.rem;
    const frame = (this.frame = { left, right: pen.width - 0.7 * pen.rem, top, bottom });
    let free = Infinity;
    for (const { value, text } of marks) {
      const y = this.scale.y(value);
      pen.line({ x: left, y }, { x: frame.right, y }, COLOUR.rule, 1);
      if (y > free) continue;
      pen.text(text, left - 0.3 * pen.rem, y, COLOUR.muted, "right");
      free = y - pen.rem;
    }
    span.drawAxis(pen, frame);
    pen.clipped(frame, () => {
      this.#shadeOutside(pen);
      for (const line of this.lines) this.#drawLine(pen, line, fitted[1]);
      for (const { since, until, value } of levels) {
        const ends = [since, until].map((time) => ({ x: span.x(clamp(time, span.from, span.to), frame), y: this.scale.y(value) }));
        pen.line(...ends, COLOUR.mail, 1.8, [2, 2]);
      }
    });
  }

  /** The times that the page has curves for, but no events. */
  #shadeOutside(pen) {
    const { frame, span } = this;
    const { since, until } = this.player.run.time;
    const shade = (from, to) => {
      const x = span.x(from, frame);
      if (to > from) pen.box(x, frame.top, span.x(to, frame) - x, frame.bottom - frame.top, COLOUR.faint, 0.2);
    };
    shade(span.from, since);
    shade(until, span.to);
  }

  #drawLine(pen, line, until) {
    const { t, values } = line;
    const [first, last] = pointsBetween(line, this.span.from, until);
    const place = (at, time) => ({ x: this.span.x(time, this.frame), y: this.scale.y(values[at]) });
    const gap = (at) => t[at + 1] - t[at];
    const [points, middle] = [[], (this.frame.top + this.frame.bottom) / 2];
    for (let at = first; at <= last; at++) {
      points.push(place(at, t[at]));
      // Once a previous run that diverges has left the chart, its swings would only paint it over.
      if (line.offScale && Math.abs(points.at(-1).y - middle) > 3 * middle) break;
      if (gap(at) > STANDSTILL * Math.max(gap(at - 1), gap(at + 1), this.player.run.pace))
        points.push(place(at, t[at + 1]));
    }
    // The matrix form is known only at the samples. Far apart, a line between them would look like a deviation.
    if (line.ideal && points.length < (this.span.x(until, this.frame) - this.frame.left) / pen.rem) {
      for (const point of points) pen.ring(point, 0.2 * pen.rem, line.colour, 1.5);
      return;
    }
    pen.path(points, line.colour, line.width, line.ideal ? [5, 4] : []);
  }

  /** Go to that time, and take up the agent whose curve was hit, if it stands apart from the chosen one's. */
  #click({ x, y }) {
    const { player } = this;
    const time = this.span.time(x, this.frame);
    const miss = ({ t, values, agent }) =>
      Math.abs(this.scale.y(values[Math.max(lastUpTo(t, time), 0)]) - y) - (agent === player.agent ? 4 : 0);
    const ofAgents = this.lines.filter((line) => "agent" in line);
    const hit = cheapest(ofAgents, miss, 0.4 * this.pen.rem);
    player.seek(time);
    player.set({ agent: hit?.agent ?? player.agent });
  }
}

export class Charts extends Panel {
  #followed = null;
  #made = new Map();
  span = new Span(0, 1, 1);
  charts = [];

  constructor(player) {
    super(player);
    byId("chart").onchange = () => this.#feature(byId("chart").value);
  }

  load() {
    const { run, span } = this;
    const { since, until, end } = run.time;
    span.limit(0, end || 1, Math.min(run.pace, end || 1));
    if (until - since < end / 4 && !this.charts.length) span.show(since, until - since);
    const all = seriesOf(run);
    this.charts = all.map((series) => {
      if (!this.#made.has(series.name)) this.#made.set(series.name, new Chart(this.player, span, series));
      this.#made.get(series.name).load(series);
      return this.#made.get(series.name);
    });
    const figures = this.charts.map(({ figure }) => figure);
    const shown = byId("charts").children;
    if (shown.length !== figures.length || figures.some((figure, at) => figure !== shown[at]))
      byId("charts").replaceChildren(...figures);
    const [names, before] = [[...all.map(({ name }) => name), "landscape"], byId("chart").value];
    fillMenu(byId("chart"), names.map((name) => [name.replaceAll("_", " "), name]));
    this.#feature(names.includes(before) ? before : "x");
  }

  /** Choose the one chart of the simple layout. */
  #feature(name) {
    byId("chart").value = document.body.dataset.chart = name;
    for (const { figure, series } of this.charts) figure.classList.toggle("featured", series.name === name);
  }

  zoom(factor) {
    this.span.zoom(factor, clamp(this.player.time, this.span.from, this.span.to));
    this.player.set();
  }

  draw() {
    const { span } = this;
    const { time } = this.player;
    // A page at a time, since moving the span means plotting every line again.
    if (time !== this.#followed && (time < span.from || time > span.to)) span.show(time - span.length / 5, span.length);
    this.#followed = time;
    for (const chart of this.charts) chart.draw();
  }
}

// A canvas that fills its box, is sharp at any zoom, and draws the marks that the panels share.

const style = getComputedStyle(document.documentElement);
const FAMILY = style.fontFamily;
const NAMES = "ink muted faint rule paper desk chosen wash previous mail lost late owed ideal".split(" ");
export const COLOUR = Object.fromEntries(NAMES.map((name) => [name, style.getPropertyValue(`--${name}`).trim()]));

class Pen {
  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d", { alpha: false });
  }

  resize(width, height, typeSize) {
    // A whole number of the screen's pixels, or the browser would blur the picture to make it fit.
    [this.canvas.width, this.canvas.height] = [width, height].map((side) => Math.floor(side * devicePixelRatio) || 1);
    Object.assign(this, { width: this.canvas.width / devicePixelRatio, height: this.canvas.height / devicePixelRatio });
    Object.assign(this.canvas.style, { width: `${this.width}px`, height: `${this.height}px` });
    this.rem = typeSize;
    this.context.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(this.context, { lineJoin: "round", textBaseline: "middle" });
    this.clear();
  }

  clear() {
    this.box(0, 0, this.width + 1, this.height + 1, COLOUR.paper);
  }

  box(x, y, width, height, colour, opacity = 1) {
    this.faded(opacity, () => {
      this.context.fillStyle = colour;
      this.context.fillRect(x, y, width, height);
    });
  }

  faded(opacity, draw) {
    const before = this.context.globalAlpha;
    this.context.globalAlpha = before * opacity;
    draw();
    this.context.globalAlpha = before;
  }

  clipped({ left, top, right, bottom }, draw) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(left, top, right - left, bottom - top);
    this.context.clip();
    draw();
    this.context.restore();
  }

  /** Widths and dashes are in sixteenths of a rem, so that lines thicken with the type on a large screen. */
  stroke(colour, width, trace, dash = []) {
    const { context } = this;
    const unit = this.rem / 16;
    Object.assign(context, { strokeStyle: colour, lineWidth: width * unit });
    context.setLineDash(dash.map((length) => length * unit));
    context.beginPath();
    trace(context);
    context.stroke();
  }

  fill(colour, trace) {
    this.context.fillStyle = colour;
    this.context.beginPath();
    trace(this.context);
    this.context.fill("evenodd");
  }

  /** It has a gap at each point that is not finite. */
  path(points, colour, width, dash) {
    const trace = (path) =>
      points.forEach(({ x, y }, at) => (Number.isFinite(points[at - 1]?.y) ? path.lineTo(x, y) : path.moveTo(x, y)));
    this.stroke(colour, width, trace, dash);
  }

  line(from, to, colour, width, dash) {
    this.path([from, to], colour, width, dash);
  }

  disc({ x, y }, radius, colour) {
    this.fill(colour, (path) => path.arc(x, y, radius, 0, 2 * Math.PI));
  }

  ring({ x, y }, radius, colour, width, dash) {
    this.stroke(colour, width, (path) => path.arc(x, y, radius, 0, 2 * Math.PI), dash);
  }

  cross({ x, y }, radius, colour, width) {
    this.stroke(colour, width, (path) => {
      for (const slant of [radius, -radius]) {
        path.moveTo(x - radius, y - slant);
        path.lineTo(x + radius, y + slant);
      }
    });
  }

  star({ x, y }, radius, colour, spikes = 5, waist = 0.45) {
    this.fill(colour, (path) => {
      for (let corner = 0; corner < 2 * spikes; corner++) {
        const [turn, reach] = [(Math.PI * corner) / spikes, corner % 2 ? waist * radius : radius];
        path.lineTo(x + reach * Math.sin(turn), y - reach * Math.cos(turn));
      }
    });
  }

  diamond(point, radius, colour) {
    this.star(point, radius, colour, 2, 1);
  }

  arrowhead(from, tip, length, colour) {
    const angle = Math.atan2(tip.y - from.y, tip.x - from.x);
    this.fill(colour, (path) => {
      path.moveTo(tip.x, tip.y);
      for (const turn of [angle - 0.38, angle + 0.38]) {
        path.lineTo(tip.x - length * Math.cos(turn), tip.y - length * Math.sin(turn));
      }
    });
  }

  font(pixels, weight = 400) {
    this.context.font = `${weight} ${pixels}px ${FAMILY}`;
  }

  measure(text) {
    return this.context.measureText(text).width;
  }

  text(text, x, y, colour, textAlign = "center") {
    Object.assign(this.context, { fillStyle: colour, textAlign });
    this.context.fillText(text, x, y);
  }

  /** Shortened in the middle, since names that belong together mostly differ at one end. */
  fitted(text, width) {
    const letters = [...text];
    let shown = text;
    for (let kept = Math.min(letters.length - 1, 60); kept > 1 && this.measure(shown) > width; kept--) {
      shown = `${letters.slice(0, kept >> 1).join("")}…${letters.slice((kept >> 1) - kept).join("")}`;
    }
    return shown;
  }
}

export class Surface extends Pen {
  #backdrop = new Pen(document.createElement("canvas"));
  #backdropKey = null;

  /** `resized` is called before the first drawing too. Lower than `leastRems`, nothing is drawn. */
  constructor(canvas, resized, leastRems = 3) {
    super(canvas);
    Object.assign(this, { resized, leastRems });
    const fit = () => {
      const { width, height } = canvas.parentElement.getBoundingClientRect();
      // To a pen, a rem is the size of the type around it, which the simple layout enlarges.
      const typeSize = parseFloat(getComputedStyle(canvas).fontSize);
      for (const pen of [this, this.#backdrop]) pen.resize(width, height, typeSize);
      this.refresh();
    };
    new ResizeObserver(fit).observe(canvas.parentElement);
  }

  /** Lay the picture out anew, as after a change of size. */
  refresh() {
    this.#backdropKey = null;
    if (this.visible) this.resized();
  }

  get visible() {
    return this.width > 6 * this.rem && this.height > this.leastRems * this.rem;
  }

  /** Start a frame from a picture that is drawn again only when its key changes. */
  backdrop(key, draw) {
    if (key !== this.#backdropKey) {
      this.#backdrop.clear();
      draw(this.#backdrop);
      this.#backdropKey = key;
    }
    this.context.drawImage(this.#backdrop.canvas, 0, 0, this.width, this.height);
  }
}

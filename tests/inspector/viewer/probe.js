// Runs before the page's own script, and reads the page from outside: its text, and what it draws on its canvases.
(() => {
  const pictures = new WeakMap();
  const blank = () => ({ texts: [], discs: [], shapes: [], lines: [] });
  const pictureOf = (canvas) => pictures.get(canvas) ?? pictures.set(canvas, blank()).get(canvas);
  let path = [];

  const watchers = {
    beginPath: () => (path = []),
    moveTo: (_, x, y) => path.push({ x, y }),
    lineTo: (_, x, y) => path.push({ x, y }),
    quadraticCurveTo: (_, _x, _y, x, y) => path.push({ x, y }),
    arc: (_, x, y, radius) => path.push({ x, y, radius }),
    fill({ canvas, fillStyle }) {
      if (path[0]?.radius) pictureOf(canvas).discs.push({ ...path[0], colour: fillStyle });
      else pictureOf(canvas).shapes.push({ points: path, colour: fillStyle });
    },
    stroke(context) {
      const line = { points: path, colour: context.strokeStyle, dashed: context.getLineDash().length > 0 };
      if (path.length > 1) pictureOf(context.canvas).lines.push(line);
    },
    fillRect({ canvas }, x, y, width, height) {
      if (!x && !y && width >= canvas.width && height >= canvas.height) pictures.set(canvas, blank());
    },
    drawImage: ({ canvas }, source) => pictures.set(canvas, structuredClone(pictureOf(source))),
    fillText(context, text, x, y) {
      const size = context.measureText(text);
      const [left, right] = [x - size.actualBoundingBoxLeft, x + size.actualBoundingBoxRight];
      const [top, bottom] = [y - size.actualBoundingBoxAscent, y + size.actualBoundingBoxDescent];
      pictureOf(context.canvas).texts.push({ text, x, y, left, right, top, bottom });
    },
  };
  for (const [name, watch] of Object.entries(watchers)) {
    const original = CanvasRenderingContext2D.prototype[name];
    CanvasRenderingContext2D.prototype[name] = function (...values) {
      watch(this, ...values);
      return original.apply(this, values);
    };
  }

  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const text = (selector, within = document) => within.querySelector(selector)?.textContent ?? null;
  const number = (words) => (words ? Number(words.replaceAll("−", "-").replace(/^[a-z =]+(?=\d)| ×$/g, "")) : null);
  const figure = (cell) => cell && { shown: number(cell.textContent), exact: number(cell.title) };
  const drawnNext = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));

  const term = (row) => ({
    name: text(".source span", row),
    sender: text(".source b", row),
    flags: all(".flag", row).map((flag) => flag.textContent),
    age: number(text(".age", row)),
    ...Object.fromEntries(["weight", "value", "amount"].map((name) => [name, figure(row.querySelector(`.${name}`))])),
  });

  async function shown() {
    await drawnNext();
    return {
      event: number(text("#now-number")),
      now: ["agent", "kind", "details"].map((part) => text(`#now-${part}`)),
      time: number(text("#time")),
      agent: text("#agent option:checked"),
      update: text("#update-title"),
      x: text("#state-x")?.slice(5, -1).split(", ").map(number),
      traffic: text("#traffic"),
      notice: text("#notice"),
      playing: document.getElementById("play").ariaLabel === "Pause",
      message: document.getElementById("message").hidden
        ? null
        : all("#message-name, #message-events *").map((part) => part.textContent),
      logged: Number(document.querySelector(".row.current:not([hidden])")?.dataset.event),
      readings: Object.fromEntries(
        all("figure output").map((output) => [output.id.slice(8), number(output.textContent)]),
      ),
      equations: all(".equations p").map((line) => line.textContent),
      after: all(".outcome .after").map(figure),
      sums: all(".sum").map((table) => ({
        label: text(".label", table),
        terms: all(".term", table).map(term),
        result: figure(table.querySelector("tfoot .amount")),
      })),
    };
  }

  globalThis.probe = {
    shown,
    async drawn(id) {
      await drawnNext();
      const canvas = document.getElementById(id);
      return { ...pictureOf(canvas), width: canvas.width, height: canvas.height };
    },
    async go(fragment) {
      history.replaceState(null, "", `#${fragment}`);
      dispatchEvent(new HashChangeEvent("hashchange"));
      return shown();
    },
  };
})();

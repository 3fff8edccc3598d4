// What the pointer does on a canvas.
import { clamp } from "../model/search.js";

const DRAG_PIXELS = 4;

/**
 * Calls `click(point)`, `drag(point, pixelsMoved)` and `zoom(factor, point)`, where given.
 * `hint(point)` names what a click would pick there, if anything.
 */
export function gestures(canvas, { click, drag, hint, zoom }) {
  const pointOf = (event) => ({ x: event.offsetX, y: event.offsetY, onScreen: { x: event.clientX, y: event.clientY } });
  let held = null;
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    held = { x: event.offsetX, dragged: false };
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!held && hint) {
      const text = hint(pointOf(event));
      canvas.title = text ?? "";
      canvas.classList.toggle("pointing", text !== undefined);
    } else if (held && drag && (held.dragged || Math.abs(event.offsetX - held.x) > DRAG_PIXELS)) {
      drag(pointOf(event), event.offsetX - held.x);
      held = { x: event.offsetX, dragged: true };
    }
  });
  canvas.addEventListener("pointerup", (event) => held && !held.dragged && click(pointOf(event)));
  canvas.addEventListener("lostpointercapture", () => (held = null));
  if (!zoom) return;
  const wheel = (event) => {
    event.preventDefault();
    zoom(Math.exp(clamp(event.deltaY * (event.deltaMode ? 30 : 1), -200, 200) / 300), pointOf(event));
  };
  canvas.addEventListener("wheel", wheel, { passive: false });
}

// What the mouse does on the radargram.

import { MARGIN } from "./frame.js";
import { wheelFactor } from "./surface.js";

const GRAB_PIXELS = 10;
const CLICK_PIXELS = 4;

export function listenToPointer(section, state, actions) {
  const { canvas } = section;

  function placeOf(event) {
    const { line, frame } = state;
    const twtNs = Math.min(Math.max(frame.time(event.offsetY), frame.whole.top, 0), frame.whole.bottom);
    return { trace: line.nearestTrace(frame.trace(event.offsetX)), twtNs };
  }

  function pointUnder({ offsetX: x, offsetY: y }) {
    const { line, frame, horizon, tool, isOnPickedView, showsPicks } = state;
    if (tool !== "point" || !isOnPickedView || !showsPicks) return null;
    const away = (point) => Math.hypot(frame.x(line.traceOf(point)) - x, frame.y(line.timeOf(point)) - y);
    return line.draft[horizon].points.filter((point) => away(point) < GRAB_PIXELS).sort((one, other) => away(one) - away(other))[0] ?? null;
  }

  function on(kind, handler) {
    canvas.addEventListener(kind, (event) => {
      if (!state.picture) return;
      handler(event);
      section.redraw();
    }, { passive: false });
  }

  on("pointerdown", (event) => {
    if (event.button > 1) return;
    canvas.setPointerCapture(event.pointerId);
    const edits = event.button === 0 && state.frame.contains(event.offsetX, event.offsetY);
    const at = [event.offsetX, event.offsetY];
    state.gesture = {
      start: at, previous: at, origin: placeOf(event), edits, restores: event.shiftKey,
      point: edits ? pointUnder(event) : null,
      erases: edits && state.tool === "erase" && state.isOnPickedView,
    };
  });

  on("pointermove", (event) => {
    const { gesture, frame } = state;
    const at = [event.offsetX, event.offsetY];
    state.cursor = frame.contains(...at) ? placeOf(event) : null;
    if (!gesture?.start) {
      state.hovered = pointUnder(event);
      canvas.style.cursor = state.hovered || !state.cursor ? "grab" : state.tool === "erase" ? "col-resize" : "crosshair";
      return;
    }
    gesture.isDrag ||= Math.hypot(at[0] - gesture.start[0], at[1] - gesture.start[1]) > CLICK_PIXELS;
    if (!gesture.isDrag) return;
    if (gesture.point) gesture.place = placeOf(event);
    else if (gesture.erases) gesture.span = [gesture.origin.trace, placeOf(event).trace].sort((one, other) => one - other);
    else frame.pan(gesture.previous[0] - at[0], gesture.previous[1] - at[1], { glide: false });
    gesture.previous = at;
  });

  on("pointerup", () => {
    const { gesture } = state;
    state.gesture = null;
    if (!gesture?.edits) return;
    if (gesture.span) actions.eraseStretch(...gesture.span, gesture.restores);
    else if (gesture.place) actions.placePoint(gesture.place, gesture.point);
    else if (gesture.isDrag || gesture.point) return;
    else if (state.tool === "hyperbola") actions.fitHyperbola(gesture.origin);
    else if (!state.isOnPickedView) actions.notify("Picks are edited on the migrated section. Press M to go there.");
    else if (state.tool === "point") actions.placePoint(gesture.origin);
  });

  on("pointercancel", () => { state.gesture = null; });
  on("pointerleave", () => { state.cursor = state.hovered = null; });

  on("contextmenu", (event) => {
    event.preventDefault();
    actions.removePoint(pointUnder(event));
  });

  on("wheel", (event) => {
    event.preventDefault();
    const { frame } = state;
    const { offsetX: x, offsetY: y, deltaX, deltaY, shiftKey } = event;
    const besides = x < MARGIN.left || x > MARGIN.left + frame.width;
    if (!shiftKey && Math.abs(deltaX) > Math.abs(deltaY)) frame.pan(deltaX, 0, { glide: false });
    else frame.zoom(wheelFactor(event), x, y, shiftKey || besides ? "time" : frame.contains(x, y) ? "both" : "distance");
  });
}

// Drawing the radargram with its axes, picks, edits and crossings, and the strip that shows the whole line.

import { MARGIN } from "./frame.js";
import { DOUBTFUL_CONFIDENCE, indexOf, valueAt } from "./line.js";
import { COLOURS, Surface, badge, dot, label, roundStep, stroke } from "./surface.js";

const COLUMNS = { bed: ["twt_ns", "confidence"], transition: ["cts_twt_ns", "cts_confidence"] };
const DIFFERENT_NS = 0.5;

export class Section extends Surface {
  constructor(canvas, state, onDrawn) {
    super(canvas);
    Object.assign(this, { state, onDrawn });
  }

  draw(context) {
    const { frame, picture, look, showsPicks } = this.state;
    if (!picture) return;
    frame.advance();
    context.save();
    context.beginPath();
    context.rect(MARGIN.left, MARGIN.top, frame.width, frame.height);
    context.clip();
    picture.draw(context, frame, look);
    if (showsPicks) this.#drawOverlays(context);
    context.restore();
    this.#drawAxes(context);
    this.onDrawn();
  }

  #drawOverlays(context) {
    const { line, frame, isOnPickedView, horizon, gesture, crossings } = this.state;
    if (isOnPickedView) {
      for (const [first, last] of line.erasedTraces(horizon)) this.#shade(context, first, last, "#141a2180", "erased");
      if (horizon === "bed") for (const candidate of line.candidates) this.#drawCandidate(context, candidate);
      this.#trace(context, line.picks.snow_twt_ns, () => true);
      stroke(context, COLOURS.snow, 1.4);
      for (const name of Object.keys(COLUMNS)) this.#drawHorizon(context, name);
      for (const crossing of crossings) this.#drawCrossing(context, crossing);
    } else {
      const { echo_trace: traces, echo_twt_ns: times } = line.picks;
      this.#trace(context, times, (i) => Math.abs(traces[i] - traces[Math.max(i - 1, 0)]) < 30, traces);
      stroke(context, COLOURS.bed, 1.6, [6, 5]);
    }
    if (this.state.picture.view.name === "unmigrated") for (const fit of line.draft.hyperbolae) this.#drawHyperbola(context, fit);
    if (gesture?.span) this.#shade(context, ...gesture.span, gesture.restores ? "#7dff9b40" : "#ff808050");
    if (gesture?.place) dot(context, frame.x(gesture.place.trace), frame.y(gesture.place.twtNs), 5, COLOURS[horizon]);
  }

  /** Make a path of the times in view that pass a test, with no more than two points to a pixel. */
  #trace(context, times, passes, traces = null) {
    const { frame } = this.state;
    const step = Math.max(Math.floor(frame.tracesPerPixel / 2), 1);
    const reach = traces ? 500 : 1;
    const last = Math.min(frame.shown.last + reach + step, times.length - 1);
    context.beginPath();
    let joined = false;
    for (let i = Math.max(Math.floor((frame.shown.first - reach) / step) * step, 0); i <= last; i += step) {
      const isDrawn = !Number.isNaN(times[i]) && passes(i, step);
      if (isDrawn) context[joined ? "lineTo" : "moveTo"](frame.x(traces ? traces[i] : i), frame.y(times[i]));
      joined = isDrawn;
    }
  }

  #drawHorizon(context, name) {
    const { line, frame, horizon, hovered, gesture } = this.state;
    const [times, confidence] = COLUMNS[name].map((column) => line.picks[column]);
    const saved = line.savedPicks[COLUMNS[name][0]];
    const width = name === horizon ? 2.2 : 1.6;
    if (times !== saved) {
      this.#trace(context, saved, (i) => !(Math.abs(saved[i] - times[i]) < DIFFERENT_NS));
      stroke(context, "white", 1, [5, 4]);
    }
    const isSure = (i) => confidence[i] >= DOUBTFUL_CONFIDENCE;
    this.#trace(context, times, isSure);
    stroke(context, COLOURS[name], width);
    this.#trace(context, times, (i, step) => !(isSure(i) && isSure(Math.max(i - step, 0)) && isSure(Math.min(i + step, line.traces - 1))));
    stroke(context, COLOURS[name], width, [3, 3]);
    for (const point of line.draft[name].points) {
      const radius = point === hovered ? 6.5 : name === horizon ? 4.5 : 3;
      if (point !== gesture?.point || !gesture.place) dot(context, frame.x(line.traceOf(point)), frame.y(line.timeOf(point)), radius, COLOURS[name]);
    }
  }

  #drawCandidate(context, candidate) {
    const { line, frame, previewed } = this.state;
    if (candidate !== previewed && line.follows(candidate)) return;
    context.beginPath();
    candidate.traces.forEach((trace, i) => context.lineTo(frame.x(trace), frame.y(candidate.twt_ns[i])));
    stroke(context, COLOURS.candidate, candidate === previewed ? 3 : 1, candidate === previewed ? [] : [2, 5]);
  }

  #shade(context, first, last, colour, text = "") {
    const { frame } = this.state;
    const [left, right] = [frame.x(first - 0.5), frame.x(last + 0.5)];
    context.fillStyle = colour;
    context.fillRect(left, MARGIN.top, right - left, frame.height);
    if (right - left > 60) badge(context, text, (left + right) / 2, MARGIN.top + frame.height - 14, COLOURS.text);
  }

  #drawCrossing(context, { trace, other }) {
    const { frame } = this.state;
    const x = frame.x(trace);
    context.beginPath();
    context.moveTo(x, MARGIN.top);
    context.lineTo(x, MARGIN.top + frame.height);
    Object.assign(context, { strokeStyle: `${COLOURS.crossing}70`, lineWidth: 1 });
    context.stroke();
    for (const [name, [column]] of Object.entries(COLUMNS)) {
      if (other[column] === null) continue;
      const y = frame.y(other[column]);
      context.beginPath();
      for (const [across, down] of [[-7, 0], [0, -7], [7, 0], [0, 7]]) context.lineTo(x + across, y + down);
      context.closePath();
      stroke(context, name === "bed" ? COLOURS.crossing : COLOURS.transition, 2);
    }
  }

  #drawHyperbola(context, fit) {
    const { frame } = this.state;
    const [traces, times] = fit.curve;
    context.beginPath();
    traces.forEach((trace, i) => context.lineTo(frame.x(trace), frame.y(times[i])));
    stroke(context, COLOURS.hyperbola, 1.5, fit.flag ? [2, 4] : []);
    const apex = times.indexOf(Math.min(...times));
    badge(context, velocityText(fit), frame.x(traces[apex]), frame.y(times[apex]) - 22, COLOURS.hyperbola);
  }

  #drawAxes(context) {
    const { line, frame, crossings } = this.state;
    const { first, last, top, bottom } = frame.shown;
    const [right, low] = [MARGIN.left + frame.width, MARGIN.top + frame.height];
    const view = line.views[0];
    const hasDistance = line.distance.at(-1) !== line.distance[0];
    const along = hasDistance ? [first, last].map((trace) => valueAt(line.distance, trace)) : [first, last];
    context.fillStyle = COLOURS.faint;
    for (const value of ticks(...along, frame.width / 90)) {
      const x = frame.x(hasDistance ? indexOf(line.distance, value) : value);
      label(context, `${value}${hasDistance ? " m" : ""}`, x, low + 15, COLOURS.faint);
      context.fillRect(x - 0.5, low, 1, 5);
    }
    for (const value of ticks(top, bottom, frame.height / 55)) {
      label(context, value, MARGIN.left - 8, frame.y(value), COLOURS.faint, "right");
      context.fillRect(MARGIN.left - 5, frame.y(value) - 0.5, 5, 1);
    }
    for (const value of ticks(line.depthAt(top), line.depthAt(bottom), frame.height / 55)) {
      const y = frame.y(view.start_time_ns + view.sample_interval_ns * indexOf(line.depth, value));
      label(context, value, right + 8, y, COLOURS.faint, "left");
      context.fillRect(right, y - 0.5, 5, 1);
    }
    label(context, "Time, ns", 6, 10, COLOURS.text, "left");
    label(context, "Depth, m", this.width - 2, 10, COLOURS.text, "right");
    let free = MARGIN.left;
    for (const { trace, other } of crossings) {
      const [x, half] = [frame.x(trace), context.measureText(other.line).width / 2];
      if (x - half < free || x + half > right) continue;
      label(context, other.line, x, MARGIN.top - 9, COLOURS.crossing);
      free = x + half + 8;
    }
  }
}

export class Strip extends Surface {
  constructor(canvas, state) {
    super(canvas);
    this.state = state;
    for (const kind of ["pointerdown", "pointermove"]) {
      canvas.addEventListener(kind, (event) => {
        if (event.buttons !== 1 || !state.picture) return;
        canvas.setPointerCapture(event.pointerId);
        const trace = (event.offsetX - MARGIN.left) / state.frame.width * state.line.traces;
        state.frame.centreOn(trace, undefined, { glide: kind === "pointerdown" });
      });
    }
  }

  draw(context) {
    const { line, frame, picture } = this.state;
    if (!picture) return;
    const x = (trace) => MARGIN.left + (trace + 0.5) / line.traces * frame.width;
    const { twt_ns: times, confidence } = line.picks;
    context.fillStyle = "#1f2933";
    context.fillRect(MARGIN.left, 0, frame.width, this.height);
    for (let column = 0; column < frame.width; column++) {
      const trace = Math.floor(column / frame.width * line.traces);
      const depth = (times[trace] - frame.whole.top) / (frame.whole.bottom - frame.whole.top);
      context.fillStyle = Number.isNaN(depth) ? "#b59a4a40" : confidence[trace] >= DOUBTFUL_CONFIDENCE ? "#5b86b0" : "#b59a4a";
      context.fillRect(MARGIN.left + column, 0, 1, (Number.isNaN(depth) ? 1 : depth) * this.height);
    }
    context.beginPath();
    context.rect(x(frame.shown.first), 1, x(frame.shown.last) - x(frame.shown.first), this.height - 2);
    stroke(context, COLOURS.text, 1.5);
  }
}

export function velocityText(fit) {
  return `${fit.velocity_m_per_us?.toFixed(1) ?? "?"} ± ${fit.velocity_error_m_per_us?.toFixed(1) ?? "?"} m/µs`;
}

function ticks(start, end, most) {
  const [low, high] = [Math.min(start, end), Math.max(start, end)];
  if (!(high > low)) return [];
  const step = roundStep((high - low) / Math.max(most, 2));
  const values = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) values.push(Number((i * step).toPrecision(10)));
  return values;
}

// One line's data and its edits. A draft is never changed in place, so undo is a list of old drafts.

import { post } from "./api.js";

export const DOUBTFUL_CONFIDENCE = 0.5;
const LONG_LINE_TRACES = 2500;
const SKETCH_REACH = 400;
const CANDIDATE_POINTS = [0.1, 0.5, 0.9];

/** Where a value lies in a rising or falling list, as a fractional index. */
export function indexOf(values, value) {
  const sign = values.at(-1) < values[0] ? -1 : 1;
  let [low, high] = [0, values.length - 1];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (sign * values[middle] <= sign * value) low = middle;
    else high = middle;
  }
  return low + Math.min(Math.max((value - values[low]) / (values[high] - values[low]) || 0, 0), 1);
}

/** The value at a fractional index. */
export function valueAt(values, index) {
  const place = Math.min(Math.max(index, 0), values.length - 1);
  const [low, high] = [values[Math.floor(place)], values[Math.ceil(place)]];
  return low + (high - low) * (place % 1);
}

function ends(stretch) {
  return [stretch.first_source_trace, stretch.last_source_trace].sort((one, other) => one - other);
}

function covers(stretch, source) {
  const [first, last] = ends(stretch);
  return first <= source && source <= last;
}

function editsOf({ bed, transition }) {
  return { bed, transition };
}

export class Line {
  #past = [];
  #future = [];
  #picksOf = new WeakMap();

  constructor(reply) {
    this.name = reply.name;
    this.query = { line: reply.name, processed: reply.processed };
    this.traces = reply.traces;
    this.views = reply.views;
    this.periodNs = reply.period_ns;
    this.distance = reply.distance_m;
    this.depth = reply.depth_m;
    this.source = reply.source_trace;
    this.airPathNs = reply.air_path_ns;
    this.candidates = reply.candidates;
    this.gapNames = reply.gap_names;
    this.revision = reply.revision;
    this.draft = this.saved = { ...reply.edits, hyperbolae: reply.hyperbolae };
    this.picks = reply.picks;
    this.#picksOf.set(this.draft, this.picks);
  }

  get isEdited() { return this.draft !== this.saved; }
  get isPicked() { return this.#picksOf.has(this.draft); }
  get savedPicks() { return this.#picksOf.get(this.saved) ?? this.picks; }
  get isLong() { return this.traces > LONG_LINE_TRACES; }
  get canUndo() { return this.#past.length > 0; }
  get canRedo() { return this.#future.length > 0; }

  nearestTrace(trace) { return Math.min(Math.max(Math.round(trace), 0), this.traces - 1); }
  traceOf(point) { return Math.round(indexOf(this.source, point.source_trace)); }
  timeOf(point) { return point.twt_ns - this.airPathNs[this.traceOf(point)]; }
  depthAt(twtNs) { return valueAt(this.depth, (twtNs - this.views[0].start_time_ns) / this.views[0].sample_interval_ns); }

  erasedTraces(horizon) {
    return this.draft[horizon].erased.map((stretch) =>
      ends(stretch).map((source) => indexOf(this.source, source)).sort((one, other) => one - other));
  }

  /** Put a point on a trace, in place of `moved`. Returns whether that brought back an erased stretch. */
  setPoint(horizon, trace, twtNs, moved = null) {
    const { points, erased } = this.draft[horizon];
    const point = this.#point(trace, twtNs);
    const kept = erased.filter((stretch) => !covers(stretch, point.source_trace));
    const others = points.filter((other) => other !== moved && this.traceOf(other) !== trace);
    this.#change({ [horizon]: { points: [...others, point], erased: kept } });
    return kept.length < erased.length;
  }

  /** Whether the bed is picked along most of a candidate. */
  follows({ traces, twt_ns: times }) {
    const on = traces.filter((trace, i) => Math.abs(this.picks.twt_ns[this.nearestTrace(trace)] - times[i]) < this.periodNs);
    return on.length > 0.7 * traces.length;
  }

  /** Make a candidate the bed, by points on it in place of the points and erasures along it. */
  chooseCandidate({ traces, twt_ns: times }) {
    const stretch = this.#stretch(Math.floor(traces[0]), Math.ceil(traces.at(-1)));
    const added = CANDIDATE_POINTS.map((share) => Math.floor(share * traces.length))
      .map((i) => this.#point(this.nearestTrace(traces[i]), times[i]));
    const points = [...this.draft.bed.points.filter((point) => !covers(stretch, point.source_trace)), ...added];
    const erased = this.#erasedOutside("bed", Math.floor(traces[0]), Math.ceil(traces.at(-1)));
    this.#change({ bed: { points, erased } });
  }

  removePoint(horizon, point) {
    const { points, erased } = this.draft[horizon];
    this.#change({ [horizon]: { points: points.filter((other) => other !== point), erased } });
  }

  erase(horizon, first, last) {
    const { points, erased } = this.draft[horizon];
    const stretch = this.#stretch(first, last);
    const outside = points.filter((point) => !covers(stretch, point.source_trace));
    const touched = erased.filter((other) => ends(other)[0] <= ends(stretch)[1] && ends(other)[1] >= ends(stretch)[0]);
    const joined = [stretch, ...touched].flatMap(ends);
    const whole = { first_source_trace: Math.min(...joined), last_source_trace: Math.max(...joined) };
    this.#change({ [horizon]: { points: outside, erased: [...erased.filter((other) => !touched.includes(other)), whole] } });
  }

  restore(horizon, first, last) {
    if (this.erasedTraces(horizon).every(([from, to]) => to < first || from > last)) return;
    this.#change({ [horizon]: { points: this.draft[horizon].points, erased: this.#erasedOutside(horizon, first, last) } });
  }

  setHyperbolae(hyperbolae) {
    const picks = this.#picksOf.get(this.draft);
    this.#change({ hyperbolae });
    if (picks) this.#picksOf.set(this.draft, picks);
  }

  undo() { this.#step(this.#past, this.#future); }
  redo() { this.#step(this.#future, this.#past); }

  /** Have the picker redraw the present draft. Returns its warnings. */
  async pick() {
    const draft = this.draft;
    const reply = await post("try", this.query, editsOf(draft));
    this.#picksOf.set(draft, reply.picks);
    this.picks = this.#picksOf.get(this.draft) ?? (this.isLong ? this.picks : reply.picks);
    return reply.warnings;
  }

  /** Redraw only the stretch around an edit, tied to the present bed at both ends. */
  async sketch(from, to) {
    const first = Math.max(from - SKETCH_REACH, 0);
    const stop = Math.min(to + SKETCH_REACH, first + LONG_LINE_TRACES, this.traces);
    const { bed, transition } = this.draft;
    const ties = [first, stop - 1]
      .filter((trace) => trace > 0 && trace < this.traces - 1 && !Number.isNaN(this.picks.twt_ns[trace]))
      .map((trace) => this.#point(trace, this.picks.twt_ns[trace]));
    const tied = { bed: { ...bed, points: [...ties, ...bed.points] }, transition };
    const part = await post("sketch", { ...this.query, traces: [first, stop, 1] }, tied);
    if (this.isPicked) return;
    this.picks = { ...this.picks };
    for (const [name, values] of Object.entries(part)) (this.picks[name] = this.picks[name].slice()).set(values, first);
  }

  async save() {
    const draft = this.draft;
    const hyperbolae = draft.hyperbolae === this.saved.hyperbolae ? null : draft.hyperbolae.map((fit) => fit.apex);
    const reply = await post("save", { line: this.name }, { revision: this.revision, edits: editsOf(draft), hyperbolae });
    [this.saved, this.revision] = [draft, reply.revision];
    return reply.warnings;
  }

  /** The runs of traces that are not erased and have no bed, or a doubtful one. */
  doubts() {
    const doubtful = Array.from(this.picks.confidence, (confidence) => !(confidence >= DOUBTFUL_CONFIDENCE));
    for (const [first, last] of this.erasedTraces("bed")) doubtful.fill(false, Math.floor(first), Math.ceil(last) + 1);
    const runs = [];
    doubtful.forEach((isDoubtful, trace) => {
      if (!isDoubtful) return;
      if (runs.length && trace - runs.at(-1)[1] < 10) runs.at(-1)[1] = trace;
      else runs.push([trace, trace]);
    });
    return runs;
  }

  #erasedOutside(horizon, first, last) {
    return this.erasedTraces(horizon).flatMap(([from, to], i) => to < first || from > last ? [this.draft[horizon].erased[i]] :
      [[Math.ceil(from), first - 1], [last + 1, Math.floor(to)]]
        .filter(([start, end]) => start <= end).map(([start, end]) => this.#stretch(start, end)));
  }

  /** A point's time includes a flown line's air path, and the section's does not. */
  #point(trace, twtNs) {
    return { source_trace: this.source[trace], twt_ns: twtNs + this.airPathNs[trace] };
  }

  #stretch(first, last) {
    return { first_source_trace: this.source[first], last_source_trace: this.source[last] };
  }

  #change(part) {
    this.#past.push(this.draft);
    this.#future = [];
    this.draft = { ...this.draft, ...part };
  }

  #step(from, to) {
    if (!from.length) return;
    to.push(this.draft);
    this.draft = from.pop();
    this.picks = this.#picksOf.get(this.draft) ?? this.picks;
  }
}

// The editor's state, and each thing that the user can do to it.

import { get, post } from "./api.js";
import { listenToControls } from "./controls.js";
import { Frame } from "./frame.js";
import { Line } from "./line.js";
import { TrackMap } from "./map.js";
import { byId, notify, showPanels, showReadout } from "./panels.js";
import { Picture } from "./picture.js";
import { listenToPointer } from "./pointer.js";
import { Section, Strip } from "./section.js";
import { TraceView } from "./trace.js";

const POLL_MS = 700;
const PAUSE_MS = 1500;
const CLOSE_UP_TRACES = 400;

export const state = {
  overview: null, lines: new Map(), line: null, frame: null, picture: null, crossings: [],
  horizon: "bed", tool: "point", look: null, showsPicks: true,
  cursor: null, hovered: null, previewed: null, gesture: null, activities: new Set(),
  get isOnPickedView() { return this.picture?.view === this.line?.views[0]; },
  get editedLines() { return [...this.lines.values()].filter((line) => line.isEdited); },
};

const frames = new Map();
const strip = new Strip(byId("strip"), state);
export const traceView = new TraceView(byId("trace"), byId("analyse"), state);
const section = new Section(byId("section"), state, () => {
  strip.redraw();
  map.redraw();
  showReadout(state);
  traceView.follow();
});
export const map = new TrackMap(byId("map"), state, (name, trace) => actions.openLine(name, trace));
let latestShow = 0;
let lastDoubt = null;
let editedAt = -Infinity;
const queues = new Map();
const running = [];

function update() {
  state.activities = new Set(running);
  state.crossings = (state.overview?.crossings ?? [])
    .flatMap((pair) => [pair, pair.toReversed()])
    .filter(([own]) => own.line === state.line?.name)
    .map(([own, other]) => ({ trace: own.trace, other }))
    .sort((one, other) => one.trace - other.trace);
  showPanels(state, actions);
  section.redraw();
}

/** Do something that waits for the server, saying so meanwhile. `work` may return warnings. */
async function busy(activity, work) {
  running.push(activity);
  update();
  try {
    for (const warning of await work() ?? []) notify(warning);
  } catch (error) {
    notify(error.message, true);
  }
  running.splice(running.indexOf(activity), 1);
  update();
}

/**
 * Redraw the picks after an edit. Edits made while the picker runs are all taken up by its next run.
 * On a long line the edited stretch is sketched at once, and the whole line waits for a pause in the work.
 */
function repick(line = state.line, first = null, last = first) {
  const sketches = line.isLong && first !== null;
  if (sketches) inOrder("Sketching…", () => line.sketch(first, last));
  editedAt = sketches ? performance.now() : -Infinity;
  update();
  if (running.includes("Picking…")) return;
  busy("Picking…", async () => {
    let warnings = [];
    for (let next; (next = [...state.lines.values()].find((each) => !each.isPicked));) {
      if (performance.now() - editedAt < PAUSE_MS) await sleep(PAUSE_MS / 5);
      else warnings = await next.pick();
      update();
    }
    return warnings;
  });
}

/** Like `busy`, but after the earlier work of the same kind has ended. */
function inOrder(activity, work) {
  const earlier = queues.get(activity);
  queues.set(activity, busy(activity, async () => {
    await earlier;
    return work();
  }));
}

function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

/** Show a view of a line once its picture has come, unless another was asked for since. */
async function show(line, viewName, ticket = ++latestShow) {
  const view = line.views.find(({ name }) => name === viewName) ?? line.views[0];
  const picture = await new Picture(line, view, byId("envelope").checked, () => section.redraw(), (error) => notify(error.message, true)).load();
  if (ticket !== latestShow) return;
  if (!frames.has(line)) frames.set(line, new Frame(line, section));
  if (line !== state.line) state.cursor = state.hovered = state.previewed = state.gesture = lastDoubt = null;
  Object.assign(state, { line, picture, frame: frames.get(line) });
  history.replaceState(null, "", `#${new URLSearchParams({ line: line.name })}`);
}

async function loadOverview() {
  state.overview = await get("overview");
  map.show(state.overview);
  if (state.overview.remapping.running && !running.includes("Updating the maps…")) busy("Updating the maps…", followRemapping);
  return state.overview.warnings;
}

async function followRemapping() {
  do {
    while ((await get("remapping")).running) await sleep(POLL_MS);
    await loadOverview();
  } while (state.overview.remapping.running);
  if (state.overview.remapping.error) throw new Error(state.overview.remapping.error);
}

const actions = {
  notify,

  openLine: (name, trace = null) => busy("Opening…", async () => {
    const ticket = ++latestShow;
    const reply = state.lines.has(name) ? null : await get("line", { line: name });
    if (!state.lines.has(name)) state.lines.set(name, new Line(reply));
    await show(state.lines.get(name), state.tool === "hyperbola" ? "unmigrated" : null, ticket);
    if (trace !== null && state.line.name === name) actions.lookAt(trace);
    return reply?.warnings;
  }),

  stepLine(step) {
    const names = state.overview.tracks.map(({ name }) => name);
    actions.openLine(names.at((names.indexOf(state.line.name) + step) % names.length));
  },

  showView(name) {
    if (state.line) busy("Opening…", () => show(state.line, name));
  },

  lookAt(trace, viewName = null) {
    const { frame } = state;
    frame.moveTo({ top: frame.whole.top, bottom: frame.whole.bottom });
    frame.centreOn(trace, Math.min(frame.goal.last - frame.goal.first, CLOSE_UP_TRACES));
    if (viewName && viewName !== state.picture.view.name) actions.showView(viewName);
  },

  nextDoubt(step) {
    const { line, frame } = state;
    const doubts = step > 0 ? line.doubts() : line.doubts().reverse();
    if (!doubts.length) return notify("The picker has no doubts on this line.");
    const [first, last] = doubts.find(([start]) => lastDoubt === null || step * (start - lastDoubt) > 0) ?? doubts[0];
    lastDoubt = first;
    frame.moveTo(frame.whole);
    frame.centreOn((first + last) / 2, Math.max(1.5 * (last - first), Math.min(CLOSE_UP_TRACES, line.traces / 2)));
  },

  chooseHorizon(horizon) {
    Object.assign(state, { horizon, hovered: null, gesture: null });
    actions.chooseTool(state.tool === "hyperbola" ? "point" : state.tool);
  },

  chooseTool(tool) {
    state.tool = tool;
    const wanted = tool === "hyperbola" ? "unmigrated" : state.line?.views[0].name;
    if (wanted !== state.picture?.view.name) actions.showView(wanted);
    update();
  },

  placePoint({ trace, twtNs }, moved = null) {
    const { line, horizon } = state;
    const snaps = horizon === "bed" && byId("snap").checked;
    const waiting = state.gesture = { place: { trace, twtNs }, point: moved };
    inOrder("Placing…", async () => {
      // A failed snap must not cost the point; the picker's own request will report the cause.
      const reply = snaps && await get("snap", { ...line.query, at: [trace, twtNs] }).catch(() => null);
      if (state.gesture === waiting) state.gesture = null;
      const restored = line.setPoint(horizon, trace, Math.max(reply ? reply.twt_ns : twtNs, 0), moved);
      repick(line, trace);
      return restored ? ["The erased stretch under this point is picked again."] : [];
    });
  },

  previewCandidate(candidate) {
    state.previewed = candidate;
    section.redraw();
  },

  chooseCandidate(candidate) {
    state.previewed = null;
    state.line.chooseCandidate(candidate);
    repick();
  },

  removePoint(point) {
    if (!point) return;
    state.hovered = null;
    state.line.removePoint(state.horizon, point);
    repick(state.line, state.line.traceOf(point));
  },

  eraseStretch(first, last, restores) {
    state.line[restores ? "restore" : "erase"](state.horizon, first, last);
    repick(state.line, first, last);
  },

  fitHyperbola: ({ trace, twtNs }) => busy("Fitting…", async () => {
    const { line } = state;
    try {
      const { fit, warnings } = await post("hyperbola", line.query, { distance_m: line.distance[trace], twt_ns: twtNs });
      const isSame = (other) => Math.abs(other.twt_ns - fit.twt_ns) < line.periodNs / 2 && Math.abs(other.distance_m - fit.distance_m) < 0.1 * fit.depth_m;
      line.setHyperbolae([...line.draft.hyperbolae.filter((other) => !isSame(other)), fit].sort((one, other) => one.distance_m - other.distance_m));
      repick();
      return fit.flag ? [`This fit is doubtful: ${fit.flag}.`, ...warnings] : warnings;
    } catch (error) {
      return [error.message];
    }
  }),

  removeHyperbola(index) {
    state.line.setHyperbolae(state.line.draft.hyperbolae.toSpliced(index, 1));
    repick();
  },

  undo() {
    state.line.undo();
    repick();
  },

  redo() {
    state.line.redo();
    repick();
  },

  save() {
    if (running.includes("Saving…")) return;
    busy("Saving…", async () => {
      await queues.get("Placing…");
      byId("notices").replaceChildren();
      const warnings = [];
      for (const line of state.editedLines) {
        // One line that cannot be saved must not hold back the others.
        warnings.push(...await line.save().catch((error) => notify(error.message, true)) ?? []);
      }
      return [...warnings, ...await loadOverview()];
    });
  },
};

listenToControls(state, actions, () => section.redraw());
listenToPointer(section, state, actions);
await busy("Opening…", loadOverview);
if (state.overview) {
  const names = state.overview.tracks.map(({ name }) => name);
  const asked = new URLSearchParams(location.hash.slice(1)).get("line");
  await actions.openLine(names.includes(asked) ? asked : names[0]);
}

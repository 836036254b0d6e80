// The text around the pictures. Names of lines are users' text, and go in as text only.

import { indexOf } from "./line.js";
import { velocityText } from "./section.js";

const NOTICE_MS = 7000;
const LARGE_MISFIT = 0.08;
const HINTS = {
  point: "Click to add a point, drag it to move it, right-click to remove it. Scroll to zoom.",
  erase: "Drag over a stretch to erase its pick. Shift+drag brings it back.",
  hyperbola: "Click the apex of a hyperbola to fit its velocity.",
  elsewhere: "The dashed line is where the picked bed would be heard. Press M to edit it.",
};

const shown = new Map();

export const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Show a message for a while. An error stays until it is clicked, or the next save succeeds. */
export function notify(text, isError = false) {
  for (const old of [...byId("notices").children]) if (old.textContent === text) old.remove();
  const notice = element("p", { className: isError ? "error" : "", onclick: () => notice.remove() }, text);
  byId("notices").append(notice);
  if (!isError) setTimeout(() => notice.remove(), NOTICE_MS);
}

function row(left, right, { onclick, title = left, isDoubtful = false, isCurrent = false }, ...extra) {
  const value = element("span", { className: isDoubtful ? "doubtful" : "" }, right);
  const button = element("button", { onclick, title, ariaCurrent: String(isCurrent) }, element("span", {}, left), value);
  return element("div", { className: "row" }, button, ...extra);
}

function lineRows(state, actions) {
  return state.overview.tracks.map(({ name, picked_share: share }) =>
    row(name, `${state.lines.get(name)?.isEdited ? "● " : ""}${Math.round(100 * share)} %`,
      { onclick: () => actions.openLine(name), isCurrent: name === state.line?.name, isDoubtful: share < 0.5 }));
}

function crossingRows({ line, crossings }, actions) {
  return crossings.map(({ trace, other }) => {
    const misfit = line.picks.thickness_m[trace] - (other.thickness_m ?? NaN);
    const text = Number.isNaN(misfit) ? "no pick" : `${misfit > 0 ? "+" : "−"}${Math.abs(misfit).toFixed(1)} m`;
    const isDoubtful = Math.abs(misfit) > LARGE_MISFIT * other.thickness_m;
    const open = element("button", { title: `Open ${other.line} here`, onclick: () => actions.openLine(other.line, other.trace) }, "→");
    return row(`${line.distance[trace].toFixed(0)} m: ${other.line}`, text, { onclick: () => actions.lookAt(trace), isDoubtful }, open);
  });
}

function candidateRows({ line }, actions) {
  return (line?.candidates ?? []).map((candidate) => {
    const { traces, twt_ns: times, probability } = candidate;
    const range = (ends) => [...new Set(ends.map((each) => each.toFixed(0)))].join("–");
    const depths = range([Math.min(...times), Math.max(...times)].map((time) => line.depthAt(time)));
    const along = range([traces[0], traces.at(-1)].map((trace) => line.distance[line.nearestTrace(trace)]));
    const options = { onclick: () => actions.chooseCandidate(candidate), title: "Take this horizon as the bed", isCurrent: line.follows(candidate) };
    const made = row(`${depths} m deep, at ${along} m`, `${Math.round(100 * probability)} %`, options);
    return Object.assign(made, { onpointerenter: () => actions.previewCandidate(candidate), onpointerleave: () => actions.previewCandidate(null) });
  });
}

function hyperbolaRows({ line }, actions) {
  return (line?.draft.hyperbolae ?? []).map((fit, index) => {
    const remove = element("button", { title: "Remove", onclick: () => actions.removeHyperbola(index) }, "×");
    const onclick = () => actions.lookAt(indexOf(line.distance, fit.distance_m), "unmigrated");
    const place = `${fit.distance_m.toFixed(0)} m, ${fit.depth_m?.toFixed(0) ?? "?"} m deep`;
    return row(place, velocityText(fit), { onclick, title: fit.flag ?? place, isDoubtful: Boolean(fit.flag) }, remove);
  });
}

/** Rows that read the same are left alone, since replacing one under the mouse would swallow a click. */
function fill(list, rows, line) {
  const content = rows.map((each) => each.outerHTML).join("");
  if (shown.get(list)?.content === content && shown.get(list).line === line) return;
  list.replaceChildren(...rows);
  if (shown.get(list)?.line !== line) list.querySelector("[aria-current=true]")?.scrollIntoView({ block: "nearest" });
  shown.set(list, { content, line });
}

export function showPanels(state, actions) {
  const { line, overview, picture } = state;
  const edited = state.editedLines.length;
  const chosen = { horizon: state.horizon, tool: state.tool, view: picture?.view.name };
  for (const [key, value] of Object.entries(chosen)) {
    for (const button of document.querySelectorAll(`[data-${key}]`)) button.ariaPressed = String(button.dataset[key] === value);
  }
  for (const button of document.querySelectorAll("[data-view]")) button.disabled = !line?.views.some(({ name }) => name === button.dataset.view);
  byId("undo").disabled = !line?.canUndo;
  byId("redo").disabled = !line?.canRedo;
  byId("save").disabled = !edited || state.activities.has("Saving…");
  byId("save").textContent = edited > 1 ? `Save ${edited} lines` : edited ? "Save" : "Saved";
  byId("activity").textContent = [...state.activities].at(-1) ?? "";
  byId("hint").textContent = HINTS[state.isOnPickedView || state.tool === "hyperbola" ? state.tool : "elsewhere"];
  if (!overview) return;
  document.title = `${edited ? "● " : ""}${line?.name ?? ""} · ${overview.folder} · gpr pick`;
  const [volume, error] = overview.volume_km3 ?? [];
  byId("volume").textContent = overview.volume_km3 ? `Volume ${volume.toPrecision(4)} ± ${error.toPrecision(2)} km³` : "";
  fill(byId("candidates"), candidateRows(state, actions), line);
  fill(byId("crossings"), crossingRows(state, actions), line);
  fill(byId("hyperbolae"), hyperbolaRows(state, actions), line);
  // The lines come last, since the other lists decide how much room they have to show the present one.
  fill(byId("lines"), lineRows(state, actions), line);
}

export function showReadout({ line, cursor }) {
  const parts = [];
  if (cursor) {
    const { trace, twtNs } = cursor;
    const [thickness, confidence] = [line.picks.thickness_m[trace], line.picks.confidence[trace]];
    parts.push(`trace ${trace}`, `${line.distance[trace].toFixed(1)} m`, `${twtNs.toFixed(0)} ns`, `${line.depthAt(twtNs).toFixed(1)} m deep`);
    const reason = line.gapNames[line.picks.gap[trace]];
    parts.push(Number.isNaN(thickness) ? `no bed${reason ? `: ${reason}` : ""}` : `ice ${thickness.toFixed(1)} m, confidence ${confidence.toFixed(2)}`);
  }
  byId("readout").textContent = parts.join("  ·  ");
}

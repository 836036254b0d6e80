// The buttons, the sliders and the keyboard.

import { byId } from "./panels.js";

export function listenToControls(state, actions, redraw) {
  function readLook() {
    state.look = { gainDb: byId("gain").valueAsNumber, balance: byId("balance").valueAsNumber };
    redraw();
  }

  function stepGain(decibels) {
    byId("gain").valueAsNumber += decibels;
    readLook();
  }

  function showPicks(isShown) {
    state.showsPicks = isShown && byId("overlay").checked;
    redraw();
  }

  const zoom = (factor) => state.frame.zoom(factor, state.frame.surface.width / 2, state.frame.surface.height / 2);
  const pan = (right, down) => state.frame.pan(right * state.frame.width / 3, down * state.frame.height / 3);
  const press = (id) => () => byId(id).click();
  const withControl = { s: actions.save, y: actions.redo, z: (event) => (event.shiftKey ? actions.redo() : actions.undo()) };
  const plain = {
    b: () => actions.chooseHorizon("bed"), t: () => actions.chooseHorizon("transition"),
    p: () => actions.chooseTool("point"), e: () => actions.chooseTool("erase"), h: () => actions.chooseTool("hyperbola"),
    m: () => actions.showView(state.line.views[state.isOnPickedView ? state.line.views.length - 1 : 0].name),
    n: (event) => actions.nextDoubt(event.shiftKey ? -1 : 1),
    a: press("analyse"), s: press("snap"), v: press("envelope"), 0: press("whole"), "?": press("help"),
    "[": () => stepGain(-2), "]": () => stepGain(2), "+": () => zoom(0.6), "=": () => zoom(0.6), "-": () => zoom(1 / 0.6),
    arrowleft: () => pan(-1, 0), arrowright: () => pan(1, 0), arrowup: () => pan(0, -1), arrowdown: () => pan(0, 1),
    pageup: () => actions.stepLine(-1), pagedown: () => actions.stepLine(1),
    delete: () => actions.removePoint(state.hovered), backspace: () => actions.removePoint(state.hovered),
    escape: () => { state.gesture = null; redraw(); },
    " ": () => showPicks(false),
  };

  addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    // AltGr, which many keyboards need for [ and ], arrives as Ctrl and Alt together.
    const command = ((event.ctrlKey && !event.altKey) || event.metaKey ? withControl : plain)[key];
    const isForControl = event.target.matches("input, button") && (key === " " || key.startsWith("arrow"));
    if (!command || !state.picture || isForControl || byId("keys").open) return;
    event.preventDefault();
    command(event);
  });
  addEventListener("keyup", (event) => event.key === " " && showPicks(true));
  addEventListener("blur", () => showPicks(true));
  // A control that was clicked lets go of the keyboard. One that was tabbed to keeps it.
  addEventListener("click", (event) => event.detail && !byId("keys").open && document.activeElement.blur());
  addEventListener("beforeunload", (event) => state.editedLines.length && event.preventDefault());

  for (const [key, choose] of [["horizon", actions.chooseHorizon], ["tool", actions.chooseTool], ["view", actions.showView]]) {
    for (const button of document.querySelectorAll(`[data-${key}]`)) button.onclick = () => choose(button.dataset[key]);
  }
  for (const name of ["undo", "redo", "save"]) byId(name).onclick = actions[name];
  byId("doubt").onclick = () => state.picture && actions.nextDoubt(1);
  byId("whole").onclick = () => state.frame?.moveTo(state.frame.whole);
  byId("help").onclick = () => byId("keys").showModal();
  byId("close").onclick = () => byId("keys").close();
  byId("gain").oninput = byId("balance").oninput = readLook;
  byId("envelope").onchange = () => actions.showView(state.picture?.view.name);
  byId("overlay").onchange = () => showPicks(true);
  readLook();
  showPicks(true);
}

// A canvas that follows its size on the page, and is drawn at most once a frame.

export const COLOURS = {
  back: "#141a21", text: "#e3e9ef", faint: "#9aa9b8", edge: "#2f3b48", outline: "#000000b0",
  bed: "#ff8a3d", snow: "#e9a8ff", candidate: "#ffd166", transition: "#35c4ff", hyperbola: "#7dff9b", crossing: "#ffe14d",
};

export class Surface {
  #waiting = false;
  width = 0;
  height = 0;

  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
    new ResizeObserver(() => this.redraw()).observe(canvas);
  }

  redraw() {
    if (this.#waiting) return;
    this.#waiting = true;
    requestAnimationFrame(() => {
      this.#waiting = false;
      this.#clear();
      this.draw(this.context);
    });
  }

  #clear() {
    const { canvas, context } = this;
    [this.width, this.height] = [canvas.clientWidth, canvas.clientHeight];
    const [width, height] = [this.width, this.height].map((side) => Math.round(side * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) [canvas.width, canvas.height] = [width, height];
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, this.width, this.height);
    context.font = "12px system-ui, sans-serif";
    context.lineJoin = "round";
  }
}

/** Stroke the present path, on a dark edge that keeps it visible over any picture. */
export function stroke(context, colour, width, dash = []) {
  context.setLineDash(dash);
  for (const [style, extra] of [[COLOURS.outline, 1.5], [colour, 0]]) {
    [context.strokeStyle, context.lineWidth] = [style, width + extra];
    context.stroke();
  }
  context.setLineDash([]);
}

export function label(context, text, x, y, colour, align = "center") {
  Object.assign(context, { textAlign: align, textBaseline: "middle", fillStyle: colour });
  context.fillText(text, x, y);
}

/** A label on a dark plate, for use over the radargram. */
export function badge(context, text, x, y, colour) {
  const width = context.measureText(text).width + 12;
  context.beginPath();
  context.roundRect(x - width / 2, y - 10, width, 19, 4);
  context.fillStyle = COLOURS.back;
  context.fill();
  label(context, text, x, y, colour);
}

export function dot(context, x, y, radius, colour) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  stroke(context, "white", 2);
  context.fillStyle = colour;
  context.fill();
}

/** The smallest of 1, 2 or 5 times a power of ten that is at least `least`. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

/** The zoom that a turn of the wheel or a pinch asks for: below 1 is closer. */
export function wheelFactor(event) {
  const pixels = (event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1);
  return Math.exp(Math.min(Math.max(pixels * (event.ctrlKey ? 0.01 : 0.0025), -0.5), 0.5));
}

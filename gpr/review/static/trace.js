// The trace under the pointer, with its spectrum and autocorrelation over the times that are in view.

import { get } from "./api.js";
import { COLOURS, Surface, label, roundStep } from "./surface.js";

const EDGE = { left: 14, right: 14, top: 22, bottom: 20 };
const SHARES = [0.42, 0.29, 0.29];

export class TraceView extends Surface {
  #asked = null;
  #trace = 0;
  isWaiting = false;
  view = null;

  constructor(canvas, checkbox, state) {
    super(canvas);
    this.state = state;
    checkbox.onchange = () => {
      canvas.hidden = !checkbox.checked;
      this.follow();
    };
  }

  /** Ask for what the pointer is on now. One request is under way at a time, and the latest wish follows it. */
  async follow() {
    const { line, picture, frame, cursor } = this.state;
    if (this.canvas.hidden || !picture || this.isWaiting) return;
    const trace = this.#trace = Math.min(cursor?.trace ?? this.#trace, line.traces - 1);
    const query = { ...line.query, view: picture.view.name, at: [trace, frame.goal.top, frame.goal.bottom] };
    if (this.#asked === JSON.stringify(query)) return;
    [this.#asked, this.isWaiting] = [JSON.stringify(query), true];
    this.view = { trace, ...await get("trace", query).catch((error) => ({ problem: error.message })) };
    this.isWaiting = false;
    this.redraw();
    this.follow();
  }

  draw(context) {
    const { view } = this;
    if (!view || !this.width) return;
    if (view.problem) return label(context, view.problem, this.width / 2, this.height / 2, COLOURS.faint);
    const short = (value) => Number(value.toPrecision(3));
    const zero = view.second_zero_ns === null ? "" : `: second zero at ${short(view.second_zero_ns)} ns`;
    const band = `peak ${short(view.peak_mhz)} MHz, ${view.band_mhz.map(short).join(" to ")} within 20 dB`;
    this.#plot(context, 0, `Trace ${view.trace} and its envelope`, "ns", view.time_ns, view.amplitude, view.envelope, COLOURS.faint, []);
    this.#plot(context, 1, `Spectrum: ${band}`, "MHz", view.frequency_mhz, view.spectrum_db, view.mean_spectrum_db, COLOURS.bed, view.band_mhz);
    this.#plot(context, 2, `Autocorrelation${zero}`, "ns", view.lag_ns, view.autocorrelation, view.mean_autocorrelation, COLOURS.bed, zero ? [view.second_zero_ns] : []);
  }

  #plot(context, place, title, unit, along, own, other, colour, marks) {
    const left = this.width * SHARES.slice(0, place).reduce((sum, share) => sum + share, 0) + EDGE.left;
    const [width, height] = [this.width * SHARES[place] - EDGE.left - EDGE.right, this.height - EDGE.top - EDGE.bottom];
    const [low, high] = [Math.min, Math.max].map((best) => own.reduce((most, value, i) => best(most, value, other[i]), own[0]));
    const x = (value) => left + width * (value - along[0]) / (along.at(-1) - along[0]);
    const y = (value) => EDGE.top + height * (high - value) / (high - low || 1);
    const path = (style, points) => {
      context.beginPath();
      for (const point of points) context.lineTo(...point);
      Object.assign(context, { strokeStyle: style, lineWidth: 1 });
      context.stroke();
    };
    const upright = (style, value) => path(style, [[x(value), EDGE.top], [x(value), EDGE.top + height]]);
    const step = roundStep((along.at(-1) - along[0]) * 70 / Math.max(width, 70));
    for (let i = Math.ceil(along[0] / step); i * step <= along.at(-1); i++) {
      upright(COLOURS.edge, i * step);
      const isLast = (i + 1) * step > along.at(-1);
      label(context, `${Number((i * step).toPrecision(6))}${isLast ? ` ${unit}` : ""}`, x(i * step), this.height - 9, COLOURS.faint, isLast ? "right" : "center");
    }
    for (const mark of marks) upright(COLOURS.transition, mark);
    for (const [style, values] of [[COLOURS.text, own], [colour, other]]) path(style, Array.from(values, (value, i) => [x(along[i]), y(value)]));
    Object.assign(context, { textAlign: "left", fillStyle: COLOURS.text });
    context.fillText(title, left, 11, width);
  }
}

// The map: tracks coloured by their saved thickness, over the survey's thickness map if there is one.

import { indexOf, valueAt } from "./line.js";
import { COLOURS, Surface, dot, label, roundStep, stroke, wheelFactor } from "./surface.js";

// Matplotlib's Blues, from thin ice to thick, as gpr/variables.py has it for every map of thickness.
const RAMP = [[247, 251, 255], [198, 219, 239], [107, 174, 214], [33, 113, 181], [8, 48, 107]];
const CHANNELS = [0, 1, 2].map((channel) => RAMP.map((colour) => colour[channel]));
const LEGEND_HEIGHT = 34;
const REACH_PIXELS = 14;

function shade(share) {
  return CHANNELS.map((channel) => Math.round(valueAt(channel, share * (RAMP.length - 1))));
}

function extent(lists) {
  let [least, most] = [Infinity, -Infinity];
  for (const values of lists) for (const value of values) {
    if (value < least) least = value;
    if (value > most) most = value;
  }
  return [least, most];
}

export class TrackMap extends Surface {
  #tracks = [];
  #raster = null;
  #zoom = 1;
  #shift = [0, 0];
  #backdrop = document.createElement("canvas");
  #backdropKey = null;

  constructor(canvas, state, onChoose) {
    super(canvas);
    this.state = state;
    let moved = 0;
    canvas.addEventListener("pointerdown", (event) => {
      moved = 0;
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (event.buttons !== 1) return;
      moved += Math.hypot(event.movementX, event.movementY);
      this.#setView(this.#zoom, [this.#shift[0] + event.movementX, this.#shift[1] + event.movementY]);
    });
    canvas.addEventListener("click", (event) => {
      const nearest = moved < 4 && this.#nearest(event.offsetX, event.offsetY);
      if (nearest) onChoose(nearest.name, nearest.trace);
    });
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const zoom = Math.min(Math.max(this.#zoom / wheelFactor(event), 1), 200);
      const from = [event.offsetX - this.width / 2, event.offsetY - (this.height - LEGEND_HEIGHT) / 2];
      this.#setView(zoom, from.map((at, i) => at + (this.#shift[i] - at) * zoom / this.#zoom));
    }, { passive: false });
  }

  show({ tracks, map }) {
    this.#tracks = tracks;
    const thickness = map?.thickness_m ?? [];
    const [west, south, east, north] = map?.bounds ?? [];
    this.eastings = extent([...this.#tracks.map((track) => track.x), [west, east]]);
    this.northings = extent([...this.#tracks.map((track) => track.y), [south, north]]);
    const thickest = Math.max(extent([...this.#tracks.map((track) => track.thickness_m), thickness])[1], 1);
    const step = roundStep(thickest / 10);
    this.thickest = Math.ceil(thickest / step) * step;
    this.#raster = map && { bounds: map.bounds, bitmap: this.#paint(thickness, map.columns) };
    this.#backdropKey = null;
    this.redraw();
  }

  /** The pixel of a place on the map. */
  pixel(x, y) {
    const middle = ([least, most]) => (least + most) / 2;
    return [
      this.width / 2 + this.#shift[0] + (x - middle(this.eastings)) * this.#scale,
      (this.height - LEGEND_HEIGHT) / 2 + this.#shift[1] - (y - middle(this.northings)) * this.#scale,
    ];
  }

  draw(context) {
    if (!this.eastings) return;
    if (this.eastings[0] === Infinity) {
      label(context, "These lines have no map positions.", this.width / 2, this.height / 2, COLOURS.faint);
      return;
    }
    const { line, frame, cursor } = this.state;
    // The backdrop is kept, since the map is redrawn with each frame of the radargram.
    const key = String([this.canvas.width, this.canvas.height, this.#zoom, this.#shift]);
    if (key !== this.#backdropKey) {
      this.#drawBackdrop(context);
      [this.#backdrop.width, this.#backdrop.height] = [this.canvas.width, this.canvas.height];
      this.#backdrop.getContext("2d").drawImage(this.canvas, 0, 0);
      this.#backdropKey = key;
    } else context.drawImage(this.#backdrop, 0, 0, this.width, this.height);
    const track = this.#tracks.find(({ name }) => name === line?.name);
    if (track) {
      const [first, last] = [frame.shown.first, frame.shown.last].map((trace) => indexOf(track.trace, trace));
      const part = [Math.floor(first), Math.ceil(last)];
      this.#path(context, track, ...part);
      stroke(context, "#ffd166", 8);
      this.#drawThickness(context, track, ...part, 4.5);
      const at = cursor && indexOf(track.trace, cursor.trace);
      if (cursor) dot(context, ...this.pixel(valueAt(track.x, at), valueAt(track.y, at)), 4, COLOURS.bed);
    }
    this.#drawLegend(context);
  }

  get #scale() {
    const size = ([least, most]) => Math.max(most - least, 1);
    return this.#zoom * Math.max(Math.min((this.width - 30) / size(this.eastings), (this.height - LEGEND_HEIGHT - 24) / size(this.northings)), 1e-9);
  }

  #setView(zoom, shift) {
    const room = [this.width, this.height].map((side) => side * (zoom - 1) / 2);
    [this.#zoom, this.#shift] = [zoom, shift.map((pixels, i) => Math.min(Math.max(pixels, -room[i]), room[i]))];
    this.redraw();
  }

  #paint(thickness, columns) {
    const bitmap = Object.assign(document.createElement("canvas"), { width: columns, height: thickness.length / columns });
    const image = new ImageData(bitmap.width, bitmap.height);
    thickness.forEach((value, i) => {
      const fromNorth = (bitmap.height - 1 - Math.floor(i / columns)) * columns + i % columns;
      if (!Number.isNaN(value)) image.data.set([...shade(value / this.thickest), 255], 4 * fromNorth);
    });
    bitmap.getContext("2d").putImageData(image, 0, 0);
    return bitmap;
  }

  #drawBackdrop(context) {
    if (this.#raster) {
      const [west, south, east, north] = this.#raster.bounds;
      context.drawImage(this.#raster.bitmap, ...this.pixel(west, north), (east - west) * this.#scale, (north - south) * this.#scale);
    }
    for (const track of this.#tracks) {
      this.#path(context, track, 0, track.x.length - 1);
      stroke(context, this.#raster ? "#00000090" : "#8b98a5", 3.8);
      this.#drawThickness(context, track, 0, track.x.length - 1, 2.5);
    }
  }

  #path(context, track, first, last) {
    context.beginPath();
    for (let i = first; i <= last; i++) {
      if (!Number.isNaN(track.x[i])) context[Number.isNaN(track.x[i - 1]) ? "moveTo" : "lineTo"](...this.pixel(track.x[i], track.y[i]));
    }
  }

  /** Colour a track in pieces a few pixels long. Without a pick it is grey. */
  #drawThickness(context, track, first, last, width) {
    Object.assign(context, { lineWidth: width, lineCap: "round" });
    let from = this.pixel(track.x[first], track.y[first]);
    for (let i = first + 1; i <= last; i++) {
      const to = this.pixel(track.x[i], track.y[i]);
      if (i < last && Math.hypot(to[0] - from[0], to[1] - from[1]) < 2) continue;
      const thickness = track.thickness_m[i];
      context.strokeStyle = Number.isNaN(thickness) ? "#6b7681" : `rgb(${shade(thickness / this.thickest)})`;
      context.beginPath();
      context.moveTo(...from);
      context.lineTo(...to);
      context.stroke();
      from = to;
    }
    context.lineCap = "butt";
  }

  #drawLegend(context) {
    const top = this.height - LEGEND_HEIGHT;
    context.fillStyle = COLOURS.back;
    context.fillRect(0, top, this.width, LEGEND_HEIGHT);
    const gradient = context.createLinearGradient(12, 0, 122, 0);
    RAMP.forEach((colour, i) => gradient.addColorStop(i / (RAMP.length - 1), `rgb(${colour})`));
    context.fillStyle = gradient;
    context.fillRect(12, top + 4, 110, 7);
    label(context, "0", 12, top + 22, COLOURS.faint, "left");
    label(context, `${this.thickest} m of ice`, 122, top + 22, COLOURS.faint, "right");
    const metres = roundStep(30 / this.#scale);
    label(context, metres >= 1000 ? `${metres / 1000} km` : `${metres} m`, this.width - 12, top + 22, COLOURS.faint, "right");
    context.fillRect(this.width - 12 - metres * this.#scale, top + 7, metres * this.#scale, 2);
  }

  #nearest(x, y) {
    let best = null;
    for (const track of this.#tracks) track.trace.forEach((trace, i) => {
      const [across, down] = this.pixel(track.x[i], track.y[i]);
      const away = Math.hypot(across - x, down - y);
      if (away < (best?.away ?? REACH_PIXELS)) best = { name: track.name, trace, away };
    });
    return best;
  }
}

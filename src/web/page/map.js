// The survey from above: a plan map that zooms and pans, with its controls.

import { element } from "./dom.js";
import { onGestures } from "./gestures.js";
import { COLOURINGS, colourScale } from "./map_colours.js";
import { MapSheet } from "./map_sheet.js";
import { drawTracks, emptyBox, include, Track } from "./map_tracks.js";
import { colourBar } from "./raster.js";
import { ink, write } from "./theme.js";

/** @typedef {{ east: number, north: number, pixelM: number }} Camera */

const SMALLEST_EXTENT_M = 600;
const PIXEL_RANGE_M = [0.2, 5000];
/** Round the survey, for the labels and the controls. */
const MARGIN_PX = [130, 140];
const TAP_REACH_PX = 40;

/** @param {import("./map_tracks.js").Box} box @param {(import("./map_sheet.js").Placed | undefined)[]} places */
function withPlaces(box, places) {
  for (const at of places) if (at?.easting != null && at.northing !== null) include(box, at.easting, at.northing);
  return box;
}

export class PlanMap {
  /** Null shows the whole survey. @type {Camera | null} */
  #camera = null;
  /** @type {Map<Pass, Track>} */
  #tracks = new Map();
  /** @type {ReturnType<typeof colourScale> | undefined} */
  #scale;
  #scaleOf = "";
  /** @type {{ pass?: Pass, marked?: Summary, isFlying?: boolean }} */
  #shown = {};
  #pending = false;
  #canvas = element("canvas", "");
  #key = element("div", "key");
  #fit = element("button", "fit", "Fit");
  menu = element("select", "", ...Object.entries(COLOURINGS).map(([name, { label }]) => new Option(label, name)));

  /** @param {HTMLElement} host @param {import("./flight.js").Flight} flight @param {(sounding: Summary) => void} onPick
   * @param {{ wheel?: boolean }} options without `wheel`, that scrolls the page unless Ctrl is held */
  constructor(host, flight, onPick, { wheel = true } = {}) {
    this.flight = flight;
    const [closer, further] = [element("button", "closer", "+"), element("button", "further", "−")];
    [closer.ariaLabel, further.ariaLabel, this.menu.ariaLabel] = ["Zoom in", "Zoom out", "Colour by"];
    this.#canvas.role = "img";
    host.classList.add("plan-map");
    host.append(
      this.#canvas,
      element("nav", "", this.menu, element("span", "group", further, closer, this.#fit)),
      this.#key,
    );
    closer.onclick = () => this.#zoom(2);
    further.onclick = () => this.#zoom(0.5);
    this.#fit.onclick = () => this.#aim(null);
    this.menu.onchange = () => this.#redraw();
    onGestures(this.#canvas, {
      tap: ({ offsetX, offsetY }) => {
        const sounding = this.#nearest(offsetX, offsetY);
        if (sounding) onPick(sounding);
      },
      drag: (rightPx, downPx) => {
        const { east, north, pixelM } = this.#view;
        this.#aim({ east: east - rightPx * pixelM, north: north + downPx * pixelM, pixelM });
      },
      pinch: (factor, about) => this.#zoom(factor, about),
    });
    this.#canvas.addEventListener("wheel", (event) => {
      if (!wheel && !event.ctrlKey) return;
      event.preventDefault();
      this.#zoom(2 ** (-event.deltaY / (event.deltaMode ? 9 : 300)), [event.clientX, event.clientY]);
    });
    new ResizeObserver(() => this.#draw()).observe(this.#canvas);
  }

  /** @param {Pass} [pass] whose plots are on show @param {Summary} [marked] @param {boolean} [isFlying] */
  show(pass, marked, isFlying) {
    this.#shown = { pass, marked, isFlying };
    this.#draw();
  }

  /** Brings a sounding into the frame, if it is outside.
   * @param {Summary} sounding */
  reveal({ easting: east, northing: north }) {
    if (!this.#camera || east === null || north === null) return;
    const { west, north: top, pixelM, width, height } = this.#frame;
    const isInside = east > west && east < west + width * pixelM && north < top && north > top - height * pixelM;
    if (!isInside) this.#aim({ east, north, pixelM });
  }

  /** Fills the frame with some places.
   * @param {Waypoint[]} places */
  closeOn(places) {
    this.#aim(this.#fitting(withPlaces(emptyBox(), places)));
  }

  /** @param {Camera | null} camera */
  #aim(camera) {
    this.#camera = camera;
    this.#redraw();
  }

  /** @param {number} factor @param {Span} [about] a pixel of the window, which keeps its ground */
  #zoom(factor, about) {
    const [{ east, north, pixelM }, box] = [this.#view, this.#canvas.getBoundingClientRect()];
    const [x, y] = about ? [about[0] - box.left - box.width / 2, about[1] - box.top - box.height / 2] : [0, 0];
    const nextM = Math.min(PIXEL_RANGE_M[1], Math.max(PIXEL_RANGE_M[0], pixelM / factor));
    this.#aim({ east: east + x * (pixelM - nextM), north: north - y * (pixelM - nextM), pixelM: nextM });
  }

  #redraw() {
    if (!this.#pending) requestAnimationFrame(() => this.#draw());
    this.#pending = true;
  }

  /** The survey lines; failing those, all that was flown; failing that, the plan. With what was skipped, and after the
   * flight with all that remains, unless the plan lies somewhere else altogether. */
  get #bounds() {
    const tracks = [...this.#tracks.values()];
    const planned = Object.values(this.flight.plan).flat();
    const corners = [
      tracks.flatMap((track) => (track.isSurvey ? [track.surveyBox] : [])),
      tracks.map((track) => track.box),
    ].map((boxes) => boxes.flatMap((box) => (box[0] <= box[2] ? [box.slice(0, 2), box.slice(2)] : [])));
    const box = emptyBox();
    for (const [east, north] of [...corners, planned].find((points) => points.length) ?? []) include(box, east, north);
    const { marked, isFlying } = this.#shown;
    const { lengths, remaining, skipped, newest } = this.flight;
    const unflown = isFlying || lengths.remaining_m === lengths.planned_m ? skipped : remaining;
    withPlaces(box, [marked, isFlying ? newest : undefined, ...unflown.flatMap(({ start, end }) => [start, end])]);
    return box[0] <= box[2] ? box : null;
  }

  /** @returns {Camera} */
  get #view() {
    return this.#camera ?? this.#fitting(this.#bounds ?? [0, 0, 0, 0]);
  }

  /** @param {import("./map_tracks.js").Box} box @returns {Camera} */
  #fitting([west, south, east, north]) {
    const sizes = [this.#canvas.clientWidth, this.#canvas.clientHeight];
    const pixelsM = [east - west, north - south].map(
      (extentM, axis) => Math.max(extentM, SMALLEST_EXTENT_M) / Math.max(sizes[axis] - MARGIN_PX[axis], 40),
    );
    return { east: (west + east) / 2, north: (south + north) / 2, pixelM: Math.max(...pixelsM) };
  }

  /** @returns {import("./map_tracks.js").Frame} */
  get #frame() {
    const [{ east, north, pixelM }, { clientWidth: width, clientHeight: height }] = [this.#view, this.#canvas];
    return { west: east - (pixelM * width) / 2, north: north + (pixelM * height) / 2, pixelM, width, height };
  }

  /** Makes again only the tracks whose soundings or colours have changed. */
  #update() {
    const scaleOf = `${this.menu.value} ${this.flight.revision}`;
    if (this.#scale && scaleOf === this.#scaleOf) return this.#scale;
    const scale = colourScale(this.menu.value, this.flight);
    const track = (/** @type {Pass} */ pass) => {
      const kept = this.#tracks.get(pass);
      return kept?.key === Track.key(pass, scale) ? kept : new Track(pass, scale);
    };
    this.#tracks = new Map(this.flight.passes.map((pass) => [pass, track(pass)]));
    const bar = scale.isEmpty ? ["No sounding has this"] : [colourBar(scale.ramp, scale.labels), scale.unit];
    this.#key.replaceChildren(...bar);
    this.#scaleOf = scaleOf;
    return (this.#scale = scale);
  }

  #draw() {
    this.#pending = false;
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    if (!width || !height) return;
    const scale = this.#update();
    const size = { width: Math.round(width * devicePixelRatio), height: Math.round(height * devicePixelRatio) };
    if (size.width !== this.#canvas.width || size.height !== this.#canvas.height) Object.assign(this.#canvas, size);
    const context = /** @type {CanvasRenderingContext2D} */ (this.#canvas.getContext("2d"));
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, width, height);
    this.#fit.setAttribute("aria-pressed", String(!this.#camera));
    if (!this.#bounds) {
      const words = this.flight.size ? "No positions" : "";
      return write(context, words, width / 2, height / 2, ink("muted"), { align: "center", size: 14 });
    }
    const [frame, tracks] = [this.#frame, [...this.#tracks.values()]];
    const [sheet, { pass, marked, isFlying }] = [new MapSheet(context, frame), this.#shown];
    const { plan, reflights, alerts, marks } = this.flight;
    sheet.grid();
    sheet.plan(plan);
    sheet.remaining(this.flight);
    if (tracks.length > 1) sheet.highlight(pass && this.#tracks.get(pass));
    sheet.reflights(reflights);
    drawTracks(context, tracks, frame, scale.ramp);
    sheet.labels(tracks, plan);
    sheet.plates(this.flight.anomalies);
    sheet.alerts(alerts);
    sheet.culture(this.flight.anomalies);
    sheet.marks(marks);
    sheet.ring(marked);
    if (isFlying) sheet.aircraft(tracks.at(-1));
    const centre = [frame.west + (frame.pixelM * width) / 2, frame.north - (frame.pixelM * height) / 2];
    const [east, north] = centre.map(Math.round);
    this.#canvas.ariaLabel = `Map centred on ${east} E, ${north} N; the scale bar is ${sheet.scaleBar()}`;
  }

  /** @param {number} x @param {number} y */
  #nearest(x, y) {
    const { west, north: top, pixelM } = this.#frame;
    let [best, bestM] = [/** @type {Summary | undefined} */ (undefined), TAP_REACH_PX * pixelM];
    for (const { east, north, placed } of this.#tracks.values()) {
      placed.forEach((sounding, index) => {
        const apartM = Math.hypot(east[index] - west - x * pixelM, north[index] - top + y * pixelM);
        if (apartM < bestM) [best, bestM] = [sounding, apartM];
      });
    }
    return best;
  }
}

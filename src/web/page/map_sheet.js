// All that the map draws besides the coloured tracks: grid, plan, reflights, alerts, labels, aircraft and scale bar.

import { roundStep } from "./axes.js";
import { figure } from "./dom.js";
import { ink, symbol, tone, wash, write } from "./theme.js";

/** @typedef {import("./map_tracks.js").Track} Track */
/** @typedef {{ easting: number | null, northing: number | null }} Placed */

/** Symbols and labels keep this far apart; the rest appear as the map is zoomed. */
const APART_PX = 15;
/** Along the top. */
const CONTROLS_PX = 60;
const MOST_SYMBOLS = 250;
const GRID_CHARACTER_PX = 7;

export class MapSheet {
  /** Cells of the frame that hold a symbol or a label. @type {Set<number>} */
  #taken = new Set();

  /** @param {CanvasRenderingContext2D} context @param {import("./map_tracks.js").Frame} frame */
  constructor(context, frame) {
    this.context = context;
    this.frame = frame;
  }

  /** @param {Placed} place @returns {Span | null} */
  pixel({ easting, northing }) {
    const { west, north, pixelM } = this.frame;
    return easting === null || northing === null ? null : [(easting - west) / pixelM, (north - northing) / pixelM];
  }

  /** @param {(Span | null)[][]} lines @param {string} colour @param {number} width @param {number[]} dash */
  #stroke(lines, colour, width, dash = []) {
    const { context } = this;
    context.beginPath();
    for (const line of lines) line.forEach((at, index) => at && context[index ? "lineTo" : "moveTo"](...at));
    Object.assign(context, { strokeStyle: colour, lineWidth: width, lineCap: dash.length ? "butt" : "round" });
    context.setLineDash(dash);
    context.stroke();
    context.setLineDash([]);
  }

  /** Takes the room for something of this width, if it is in the frame and free.
   * @param {Span} centre @param {number} widthPx */
  #claim([x, y], widthPx = 0) {
    const [left, right] = [x - widthPx / 2, x + widthPx / 2];
    if (!(left >= 0 && right <= this.frame.width && y >= CONTROLS_PX && y <= this.frame.height - 6)) return false;
    const cells = [];
    for (let column = Math.floor(left / APART_PX); column * APART_PX <= right; column++) {
      for (const edge of [-5, 5]) cells.push(1000 * Math.floor((y + edge) / APART_PX) + column);
    }
    if (cells.some((cell) => this.#taken.has(cell))) return false;
    for (const cell of cells) this.#taken.add(cell);
    return true;
  }

  /** Lines of easting and northing, numbered in kilometres. */
  grid() {
    const { west, north, pixelM, width, height } = this.frame;
    const stepM = roundStep(110 * pixelM);
    const { context } = this;
    for (let east = stepM * Math.ceil(west / stepM); east < west + width * pixelM; east += stepM) {
      const x = Math.round((east - west) / pixelM);
      context.fillStyle = ink("grid");
      context.fillRect(x, 0, 1, height);
      const words = `${figure(east / 1000, 8)} E`;
      if (x + 3 + GRID_CHARACTER_PX * words.length <= width) {
        write(context, words, x + 3, height - 8, ink("muted"), { size: 10, halo: false });
      }
    }
    for (let up = stepM * Math.floor(north / stepM); up > north - height * pixelM; up -= stepM) {
      const y = Math.round((north - up) / pixelM);
      context.fillStyle = ink("grid");
      context.fillRect(0, y, width, 1);
      if (y > 60 && y < height - 50 && this.#claim([24, y - 7], 44)) {
        write(context, `${figure(up / 1000, 8)} N`, 4, y - 7, ink("muted"), { size: 10, halo: false });
      }
    }
  }

  /** @param {Span[]} points */
  #planned = (points) => points.map(([easting, northing]) => this.pixel({ easting, northing }));

  /** Dashes cost by their number, so long lines go without.
   * @param {Record<string, Span[]>} plan */
  plan(plan) {
    const lines = Object.values(plan).map(this.#planned);
    this.#stroke(lines, ink("muted"), 1, lines.length <= 40 && this.frame.pixelM > 2 ? [5, 4] : []);
  }

  /** A band under the track, from the start of the run-in to the end.
   * @param {Reflight[]} reflights */
  reflights(reflights) {
    const wanted = reflights.filter(({ kind, decision }) => kind === "fault" && decision !== "dismissed");
    const lines = wanted.map(({ start, end }) => [this.pixel(start), this.pixel(end)]);
    this.#stroke(lines, wash("fault", 0.45), Math.max(4, Math.min(19, 300 / this.frame.pixelM)));
  }

  /** The top edge of each plate, with a tick on the side to which it dips.
   * @param {import("./targets.js").Anomaly[]} anomalies */
  plates(anomalies) {
    const lines = anomalies.flatMap(({ plate, easting, northing }) => {
      if (!plate || easting === null || northing === null) return [];
      /** @param {number} turn from the dip's direction @param {number} metres */
      const at = (turn, metres) => {
        const angle = ((plate.dip_azimuth_deg + turn) * Math.PI) / 180;
        return this.pixel({
          easting: easting + metres * Math.sin(angle),
          northing: northing + metres * Math.cos(angle),
        });
      };
      const halfM = plate.length_m.p50 / 2;
      return [
        [at(-90, halfM), at(90, halfM)],
        [at(0, 0), at(0, halfM / 4)],
      ];
    });
    this.#stroke(lines, ink("body"), 3);
  }

  /** A cross wherever a line passes over a wire or the like.
   * @param {import("./targets.js").Anomaly[]} anomalies */
  culture(anomalies) {
    for (const crossing of anomalies.flatMap(({ kind, crossings }) => (kind === "culture" ? crossings : []))) {
      const at = this.pixel(crossing);
      if (at && this.#claim(at)) write(this.context, "×", ...at, ink("text"), { align: "center", size: 22 });
    }
  }

  /** A dashed band where planned track was skipped, and a grey one where it is still to come.
   * @param {import("./flight.js").Flight} flight */
  remaining(flight) {
    /** @param {Remaining[]} pieces */
    const lines = (pieces) => pieces.map(({ start, bends, end }) => [start, ...bends, end].map((at) => this.pixel(at)));
    const widthPx = Math.max(3, Math.min(7, 100 / this.frame.pixelM));
    this.#stroke(lines(flight.remaining), wash("muted", 0.3), widthPx);
    this.#stroke(lines(flight.skipped), ink("fault"), widthPx, this.frame.pixelM > 2 ? [7, 4] : []);
  }

  /** @param {Track | undefined} track drawn with a rim, as the one whose plots are on show */
  highlight(track) {
    const stride = Math.ceil((track?.placed.length ?? 0) / 400);
    const line = track?.placed.filter((_, index) => index % stride === 0).map((at) => this.pixel(at)) ?? [];
    this.context.lineJoin = "round";
    this.#stroke([line], wash("text", 0.3), 15);
  }

  /** @param {Alert[]} alerts */
  alerts(alerts) {
    let count = 0;
    const open = alerts.filter((alert) => !alert.reflown);
    for (const { peak, start, flag } of [...open.filter(({ flag }) => flag === "ip"), ...open]) {
      const at = this.pixel(peak) ?? this.pixel(start);
      if (!at || !this.#claim(at)) continue;
      write(this.context, symbol(flag), at[0], at[1], ink(tone(flag)), { align: "center", size: 17 });
      if (++count === MOST_SYMBOLS) break;
    }
  }

  /** @param {(Mark & { number: number })[]} marks */
  marks(marks) {
    marks.forEach(({ at, number }) => {
      const pixel = at && this.pixel(at);
      if (pixel) write(this.context, `⚑ ${number}`, pixel[0] - 2, pixel[1] - 11, ink("text"), { size: 14 });
    });
  }

  /** Each line is named where it starts, or comes into the frame, with an arrow for the way it was flown.
   * @param {Track[]} tracks @param {Record<string, Span[]>} plan */
  labels(tracks, plan) {
    const { width, height } = this.frame;
    /** @param {Span | null} at */
    const isInside = (at) => at && at[0] > 30 && at[0] < width - 30 && at[1] > 60 && at[1] < height - 30;
    for (const { pass, placed, isSurvey } of tracks) {
      if (!isSurvey || placed.length < 2) continue;
      const stride = Math.ceil(placed.length / 50);
      let index = 0;
      while (index < placed.length - 1 && !isInside(this.pixel(placed[index]))) index += stride;
      const [from, to] = [placed[index], placed[Math.min(index + 3, placed.length - 1)]];
      if (index < placed.length - 1) this.#label(pass.line, this.pixel(from), this.pixel(to), "text", true);
    }
    const flown = new Set(tracks.map(({ pass }) => pass.line));
    for (const [line, points] of Object.entries(plan)) {
      const [from, to] = this.#planned(points.slice(0, 2));
      if (!flown.has(line)) this.#label(line, from, to, "muted", false);
    }
  }

  /** @param {string} line @param {Span | null} from @param {Span | null} to @param {string} colour @param {boolean} isFlown */
  #label(line, from, to, colour, isFlown) {
    if (!from || !to) return;
    const [text, angle] = [line.slice(0, 16), Math.atan2(to[1] - from[1], to[0] - from[0])];
    const [cos, sin, halfPx] = [Math.cos(angle), Math.sin(angle), 3.4 * text.length];
    /** @type {Span[]} */
    const spots = [
      [from[0] - (halfPx + 18) * cos, from[1] - 24 * sin],
      [from[0] + (halfPx + 8) * Math.abs(sin), from[1] - 13 * Math.abs(cos)],
    ];
    // Beside the line only at the frame's edge. Among crowded lines that would hide the ground.
    const [x, y] = spots[0];
    const fitsBefore = x > halfPx + 50 && x < this.frame.width - halfPx && y > CONTROLS_PX && y < this.frame.height - 6;
    const spot = spots[fitsBefore ? 0 : 1];
    if (!this.#claim(spot, 2 * halfPx)) return;
    write(this.context, text, spot[0], spot[1], ink(colour), { align: "center" });
    if (isFlown) this.#arrow([from[0] - 9 * cos, from[1] - 9 * sin], angle, 5);
  }

  /** @param {Span} at @param {number} angle @param {number} sizePx */
  #arrow([x, y], angle, sizePx) {
    const { context } = this;
    context.beginPath();
    for (const [turn, reach] of [
      [0, 1.2],
      [2.45, 1.1],
      [Math.PI, 0.35],
      [-2.45, 1.1],
    ]) {
      context.lineTo(x + sizePx * reach * Math.cos(angle + turn), y + sizePx * reach * Math.sin(angle + turn));
    }
    context.closePath();
    Object.assign(context, { fillStyle: ink("text"), strokeStyle: ink("panel"), lineWidth: 3 });
    context.stroke();
    context.fill();
  }

  /** Points along the last few soundings, and gives that heading from grid north.
   * @param {Track | undefined} track */
  aircraft(track) {
    const recent = track?.placed.slice(-4).map((sounding) => this.pixel(sounding)) ?? [];
    const [from, to] = [recent[0], recent.at(-1)];
    if (!from || !to || recent.length < 2) return;
    const angle = Math.atan2(to[1] - from[1], to[0] - from[0]);
    this.#arrow(to, angle, 11);
    const heading = String(Math.round((angle * 180) / Math.PI + 450) % 360).padStart(3, "0");
    write(this.context, `${heading}°`, to[0], to[1] + 21, ink("text"), { align: "center", size: 12 });
  }

  /** @param {Placed | undefined} place */
  ring(place) {
    const at = place && this.pixel(place);
    if (!at) return;
    this.context.beginPath();
    this.context.arc(...at, 10, 0, 2 * Math.PI);
    Object.assign(this.context, { strokeStyle: ink("text"), lineWidth: 2.5 });
    this.context.stroke();
  }

  /** With north, which is always up. Returns its words. */
  scaleBar() {
    const { pixelM, height } = this.frame;
    const metres = roundStep(40 * pixelM);
    const [left, right, y] = [10, 10 + metres / pixelM, height - 22];
    /** @type {Span[]} */
    const bar = [
      [left, y - 5],
      [left, y],
      [right, y],
      [right, y - 5],
    ];
    this.#stroke([bar], ink("panel"), 5);
    this.#stroke([bar], ink("text"), 2);
    const words = metres < 1000 ? `${figure(metres)} m` : `${figure(metres / 1000)} km`;
    write(this.context, words, (left + right) / 2, y - 11, ink("text"), { align: "center" });
    write(this.context, "↑N", right + 8, y - 5, ink("text"));
    return words;
  }
}

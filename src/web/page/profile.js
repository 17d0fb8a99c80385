// A stack of panels over one distance axis.

import { distance } from "./axes.js";
import { Chart, figureBox } from "./chart.js";
import { element, setText } from "./dom.js";
import { bisect, nearest, soundingLength, usualStep } from "./flight.js";
import { onGestures } from "./gestures.js";
import { ink, wash } from "./theme.js";

/** @typedef {import("./panels.js").Panel} Panel */

/** Soundings further apart than this many usual steps have a gap between them, which no line crosses. */
const GAP_STEPS = 2.5;
/** A window with more soundings than this shows every second, fourth, … of them. */
const MOST_SOUNDINGS = 2000;

export class Profile {
  /** @type {import("./panels.js").View | undefined} */
  #view;
  /** @type {Summary | undefined} */
  #marked;
  /** @type {number | null} */
  #hoverM = null;
  /** @type {Span[]} */
  #waitingM = [];

  /**
   * @param {HTMLElement} host
   * @param {Panel[]} panels
   * @param {{ onPick?: (sounding: Summary) => void, onPan?: (metres: number) => void }} handlers
   */
  constructor(host, panels, handlers = {}) {
    host.replaceChildren();
    this.rows = panels.map((panel, index) => {
      const readout = element("output", "");
      const box = figureBox(host, panel.heading, readout, ...(panel.key ?? []));
      box.className = panel.name;
      const last = index === panels.length - 1;
      box.classList.toggle("last", last);
      const chart = new Chart(box, {
        x: last ? distance("Distance along the line (km)") : { bare: true },
        y: panel.y,
        traces: panel.traces,
        group: "profile",
        under: (chart) => this.#view && panel.under?.(chart, this.#view),
        over: (chart) => this.#drawOver(chart, panel),
        onHover: last ? (metres) => this.#hover(metres) : undefined,
      });
      this.#listen(chart, handlers);
      return { panel, chart, readout };
    });
  }

  /** @param {import("./flight.js").Flight} flight @param {Pass | undefined} pass @param {Span} windowM @param {Summary} [marked] */
  show(flight, pass, windowM, marked) {
    const all = pass?.soundings ?? [];
    const [first, last] = windowM.map((edge) => bisect(all, (sounding) => sounding.distance_m < edge));
    const within = all.slice(Math.max(0, first - 1), last + 1);
    const thinning = 2 ** Math.max(0, Math.ceil(Math.log2(within.length / MOST_SOUNDINGS)));
    const kept = within.filter(({ sounding }) => sounding % thinning === 0);
    const soundings = kept.length ? kept : within.slice(0, MOST_SOUNDINGS);
    const alerts = flight.alerts.filter((alert) => alert.pass === pass?.pass);
    const marks = flight.marks.flatMap((mark) => {
      const sounding = mark.at?.line === pass?.line ? flight.locate(mark) : undefined;
      return sounding && sounding.pass === pass?.pass ? [{ number: mark.number, distanceM: sounding.distance_m }] : [];
    });
    const [stepM, soundingM] = [usualStep(soundings), soundingLength(soundings)];
    const view = { survey: flight.surveyOf(pass), soundings, alerts, marks, stepM, soundingM, thinning };
    this.#waitingM = pass ? flight.waitingM(pass) : [];
    [this.#view, this.#marked] = [view, marked?.pass === pass?.pass ? marked : undefined];
    for (const { panel, chart } of this.rows) {
      const columns = panel.traces && tabulate(view, panel.traces);
      chart.show(windowM, panel.range([].concat(.../** @type {never[][]} */ (columns?.slice(1) ?? [])), view), columns);
    }
    this.#hover(this.#hoverM);
    return view;
  }

  destroy() {
    for (const { chart } of this.rows) chart.plot.destroy();
  }

  /** @param {Chart} chart @param {Panel} panel */
  #drawOver(chart, panel) {
    if (this.#view) panel.over?.(chart, this.#view);
    if (panel.heading) for (const span of this.#waitingM) shadeWaiting(chart, span, this.#view?.soundingM ?? 0);
    const markedM = this.#marked?.distance_m;
    if (markedM !== undefined)
      chart.stroke(
        chart.ranges[1].map((y) => [markedM, y]),
        ink("text"),
        1.5,
      );
  }

  /** @param {number | null} metres */
  #hover(metres) {
    this.#hoverM = metres;
    const sounding = metres === null ? this.#marked : this.#at(metres);
    for (const { panel, readout } of this.rows ?? []) setText(readout, (sounding && panel.readout?.(sounding)) ?? "");
  }

  /** @param {number} metres */
  #at(metres) {
    return nearest(this.#view?.soundings ?? [], (sounding) => sounding.distance_m, metres);
  }

  /** @param {Chart} chart @param {ConstructorParameters<typeof Profile>[2] & {}} handlers */
  #listen(chart, { onPick, onPan }) {
    onGestures(chart.plot.over, {
      drag: (rightPx) => onPan?.((-rightPx * (chart.ranges[0][1] - chart.ranges[0][0])) / chart.area.width),
      tap: (event) => {
        const sounding = this.#at(chart.valuesAt(event)[0]);
        if (sounding) onPick?.(sounding);
      },
    });
  }
}

/** So that it is not taken for a gap in the data.
 * @param {Chart} chart @param {Span} betweenM the soundings at either side @param {number} soundingM */
function shadeWaiting(chart, [beforeM, afterM], soundingM) {
  const marginM = Math.min(soundingM / 2, (afterM - beforeM) / 4);
  const spanM = [beforeM + marginM, afterM - marginM];
  const { left, top, width, height } = chart.area;
  const [from, to] = spanM.map((metres) => Math.min(left + width, Math.max(left, chart.x(metres))));
  chart.context.fillStyle = wash("muted", 0.2);
  chart.context.fillRect(from, top, to - from, height);
  const words = to - from > 150 ? "Waiting for the inversion" : to - from > 50 ? "Waiting" : "";
  chart.write(words, (from + to) / 2, top + height / 2, ink("muted"), { align: "center" });
}

/** Distances and a column for each trace, with a row of nulls in every gap.
 * @param {import("./panels.js").View} view @param {NonNullable<Panel["traces"]>} traces */
function tabulate({ soundings, stepM }, traces) {
  /** @type {(number | null)[][]} */
  const [distances, ...columns] = Array.from({ length: traces.length + 1 }, () => []);
  let lastM = Infinity;
  for (const sounding of soundings) {
    if (sounding.distance_m - lastM > GAP_STEPS * stepM) {
      distances.push(lastM + stepM);
      for (const column of columns) column.push(null);
    }
    lastM = sounding.distance_m;
    distances.push(lastM);
    for (let index = 0; index < traces.length; index++) columns[index].push(traces[index].value(sounding) ?? null);
  }
  return [distances, ...columns];
}

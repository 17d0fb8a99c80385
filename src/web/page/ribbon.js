// Alerts as labelled bars above the plots of a line.

import { title } from "./dom.js";
import { ink, symbol, tone, wash } from "./theme.js";

/** @typedef {import("./chart.js").Chart} Chart */
/** @typedef {import("./panels.js").View} View */
/** @typedef {{ lane: string, startM: number, endM: number, flag: string, label: string, solid: boolean }} Bar */

const CHARACTER_PX = 6.4;
/** Faults are often short and close together, so their names have two rows below their lane, each this high in lanes. */
const NAME_ROW = 0.68;
/** A name that would stand further than this from its bar is left out. */
const FURTHEST_NAME_PX = 90;

/** The stretches over which the demo's truth has one label.
 * @param {View} view */
export function trueStretches({ soundings, stepM }) {
  /** @type {{ truth: Truth, startM: number, endM: number }[]} */
  const stretches = [];
  soundings.forEach(({ truth, distance_m }, index) => {
    if (!truth?.label) return;
    if (soundings[index - 1]?.truth?.label !== truth.label)
      stretches.push({ truth, startM: distance_m - stepM / 2, endM: 0 });
    stretches[stretches.length - 1].endM = distance_m + stepM / 2;
  });
  return stretches;
}

/** @param {Chart} chart @param {number} startM @param {number} endM @returns {Span} left edge and width, never too thin to see */
function pixelsOf(chart, startM, endM) {
  return [chart.x(startM), Math.max(3, chart.x(endM) - chart.x(startM))];
}

/** @param {Alert} alert @param {View} view @returns {Span} */
const spanOf = ({ start, end }, { soundingM }) => [start.distance_m - soundingM / 2, end.distance_m + soundingM / 2];

/** Tints a panel where there are alerts of these flags.
 * @param {Chart} chart @param {View} view @param {string[]} flags */
export function shadeAlerts(chart, view, flags) {
  for (const alert of view.alerts.filter(({ flag }) => flags.includes(flag))) {
    const [left, width] = pixelsOf(chart, ...spanOf(alert, view));
    chart.context.fillStyle = wash(tone(alert.flag), 0.14);
    chart.context.fillRect(left, chart.area.top, width, chart.area.height);
  }
}

/** @param {("Ground" | "Faults" | "Truth")[]} lanes `Truth` is what the demo really flew over
 * @returns {import("./panels.js").Panel} */
export function ribbon(lanes) {
  const tops = lanes.map((_, lane) => lane + (lane > lanes.indexOf("Faults") ? 2 * NAME_ROW : 0));
  return {
    name: `ribbon lanes-${lanes.length}`,
    heading: "",
    y: {
      downward: true,
      plain: true,
      ticks: () => tops.map((top) => top + 0.5),
      format: (value) => lanes[tops.findLastIndex((top) => top < value)],
    },
    range: () => [0, lanes.length + 2 * NAME_ROW],
    over(chart, view) {
      const [startM, endM] = chart.ranges[0];
      const shown = bars(view).filter((bar) => bar.endM > startM && bar.startM < endM);
      lanes.forEach((name, lane) => {
        const inLane = shown.filter((bar) => bar.lane === name);
        const own = pieces(inLane);
        for (const piece of own) drawBars(chart, piece, tops[lane]);
        if (name === "Faults") drawNames(chart, inLane, tops[lane] + 1);
        else own.forEach((piece, index) => drawLabel(chart, piece, tops[lane], own[index + 1]?.startM ?? endM));
      });
      for (const { number, distanceM } of view.marks) {
        chart.write(`⚑ ${number}`, chart.x(distanceM) - 2, chart.y(tops[lanes.indexOf("Faults")] + 0.5), ink("text"), {
          size: 13,
        });
      }
    },
  };
}

/** @param {View} view @returns {Bar[]} */
function bars(view) {
  const alerts = view.alerts.map((alert) => {
    const [{ flag, kind, reflown }, [startM, endM]] = [alert, spanOf(alert, view)];
    return { lane: kind === "fault" ? "Faults" : "Ground", startM, endM, flag, label: title(flag), solid: !reflown };
  });
  const truths = trueStretches(view).map(({ truth, startM, endM }) => ({
    lane: "Truth",
    startM,
    endM,
    flag: truth.flag ?? "",
    label: truth.label ?? "",
    solid: false,
  }));
  return [...alerts, ...truths];
}

/** Cuts a lane wherever a bar starts or ends, so that a label names only what lies under it.
 * @param {Bar[]} lane */
export function pieces(lane) {
  const edges = [...new Set(lane.flatMap((bar) => [bar.startM, bar.endM]))].sort((a, b) => a - b);
  return edges.slice(1).flatMap((endM, index) => {
    const bars = lane.filter((bar) => bar.startM < endM && bar.endM >= endM);
    return bars.length ? [{ startM: edges[index], endM, bars }] : [];
  });
}

/** @typedef {ReturnType<typeof pieces>[number]} Piece */

/** Bars that overlap share the lane's height.
 * @param {Chart} chart @param {Piece} piece @param {number} lane */
function drawBars(chart, { startM, endM, bars }, lane) {
  const [{ context }, [left, width]] = [chart, pixelsOf(chart, startM, endM)];
  const pitch = (chart.y(1) - chart.y(0) - 2) / bars.length;
  // All faults have one colour, so only a gap shows where two overlap.
  const height = Math.max(1, pitch - 1.5);
  bars.forEach(({ flag, solid }, index) => {
    const top = chart.y(lane) + 1.5 + index * pitch;
    Object.assign(context, {
      fillStyle: wash(tone(flag), solid ? 1 : 0.15),
      strokeStyle: ink(tone(flag)),
      lineWidth: 1,
    });
    context.fillRect(left, top, width, height);
    context.setLineDash([4, 3]);
    if (!solid) context.strokeRect(left, top, width, height);
  });
}

/** Each name starts below its bar, or as soon after it as there is room, with a line to the bar.
 * @param {Chart} chart @param {Bar[]} bars @param {number} top in lanes */
function drawNames(chart, bars, top) {
  const { left, width } = chart.area;
  const freeFromPx = [left, left];
  for (const { startM, flag, label } of bars.toSorted((a, b) => a.startM - b.startM)) {
    const [barPx, needsPx] = [Math.max(left, chart.x(startM)), CHARACTER_PX * (label.length + 3)];
    const wantedPx = Math.min(barPx, left + width - needsPx);
    const row = freeFromPx[0] <= Math.max(wantedPx, freeFromPx[1]) ? 0 : 1;
    const fromPx = Math.max(wantedPx, freeFromPx[row]);
    if (fromPx - barPx > FURTHEST_NAME_PX) continue;
    freeFromPx[row] = fromPx + needsPx;
    const middlePx = chart.y(top + (row + 0.5) * NAME_ROW);
    const { context } = chart;
    context.beginPath();
    context.moveTo(barPx + 1, chart.y(top) - 2);
    context.lineTo(Math.max(barPx + 1, fromPx + 3), middlePx - 4);
    Object.assign(context, { strokeStyle: wash(tone(flag), 0.6), lineWidth: 1 });
    context.stroke();
    chart.write(`${symbol(flag)} ${label}`, fromPx, middlePx, ink(tone(flag)));
  }
}

/** In the piece, or touching it, or else only its symbol.
 * @param {Chart} chart @param {Piece} piece @param {number} lane @param {number} freeToM */
function drawLabel(chart, { startM, endM, bars }, lane, freeToM) {
  const [left, width] = pixelsOf(chart, startM, endM);
  const [from, right] = [Math.max(left, chart.area.left), Math.min(left + width, chart.area.left + chart.area.width)];
  const label = `${symbol(bars[0].flag)} ${bars.map((bar) => bar.label).join(", ")}`;
  const [needsPx, middle] = [CHARACTER_PX * label.length + 4, chart.y(lane + 0.5) + 0.5];
  const colour = ink(bars.every((bar) => bar.solid) ? "panel" : "text");
  if (needsPx <= right - from) return chart.write(label, from + 4, middle, colour, { halo: false });
  if (right - from >= 9) {
    chart.write(symbol(bars[0].flag), (from + right) / 2, middle, colour, { halo: false, align: "center" });
  }
  if (right + needsPx <= chart.x(freeToM)) chart.write(label.slice(2), right + 3, middle, ink(tone(bars[0].flag)));
}

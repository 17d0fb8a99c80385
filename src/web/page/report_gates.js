// The report's plots against gate time, and its repeat lines.

import { distance, gateUnit, logSpan, logarithmic, span } from "./axes.js";
import { Chart, figureBox, legend } from "./chart.js";
import { figure, fixed } from "./dom.js";
import { TRACE_INKS } from "./instruments.js";
import { ink } from "./theme.js";

/** @typedef {import("./chart.js").Trace & { label: string, value: (gate: GateFigures, index: number) => number | null }} GateTrace */
/**
 * @typedef {object} GatePlot
 * @property {string} heading
 * @property {import("./axes.js").Axis} y
 * @property {number[]} limits
 * @property {GateTrace[]} traces
 */

/** More lines than this on one plot cannot be told apart. */
const MOST_BIASED_LINES = 3;

/** @param {number | null} value @param {number} factor */
const times = (value, factor) => (value === null ? null : value * factor);

/** @param {QaReport} report @returns {Record<"noise" | "zero" | "drift" | "repeats" | "residuals", GatePlot>} */
export function gatePlots({ calibrations, gates, lines, limits, qa_limits }) {
  const biased = lines.filter((line) => line.mean_residuals.length).slice(0, MOST_BIASED_LINES);
  return {
    noise: {
      heading: "Noise",
      y: logarithmic(gateUnit(gates)),
      limits: [],
      traces: [
        { label: "specification", ink: "text", dash: [5, 4], value: (gate) => gate.specified_noise },
        { label: "limit", ink: "fault", dash: [5, 4], value: (gate) => limits.noise_ratio * gate.specified_noise },
        { label: "high altitude", ink: "trace", dots: "solid", value: (gate) => gate.high_altitude_noise },
        { label: "on line", ink: "ip", dots: "hollow", value: (gate) => gate.line_noise },
        { label: "earlier flight", ink: "ok", dash: [2, 3], value: (gate) => gate.earlier_noise },
      ],
    },
    zero: {
      heading: "Zero level",
      y: { label: "× specified noise" },
      limits: [],
      traces: calibrations.map(({ first_fiducial, zero_level }, order) => ({
        label: `fiducial ${figure(first_fiducial, 7)}`,
        ink: TRACE_INKS[order % TRACE_INKS.length],
        dots: order % 2 ? "hollow" : "solid",
        value: (gate, index) => times(zero_level[index], 1 / gate.specified_noise),
      })),
    },
    drift: {
      heading: "Drift since the first calibration",
      y: { label: "× specified noise" },
      limits: [-qa_limits.drift, qa_limits.drift],
      traces: calibrations.slice(1).map(({ first_fiducial, zero_level }, order) => ({
        label: `fiducial ${figure(first_fiducial, 7)}`,
        ink: TRACE_INKS[order % TRACE_INKS.length],
        dots: order % 2 ? "hollow" : "solid",
        value(gate, index) {
          const [from, to] = [calibrations[0].zero_level[index], zero_level[index]];
          return from === null || to === null ? null : (to - from) / gate.specified_noise;
        },
      })),
    },
    repeats: {
      heading: "Scatter between repeat lines",
      y: { label: "% of the signal" },
      limits: [100 * qa_limits.repeat_scatter],
      traces: [{ label: "all repeats", ink: "trace", dots: "solid", value: (gate) => times(gate.repeat_scatter, 100) }],
    },
    residuals: {
      heading: "Mean residual",
      y: { label: "σ" },
      limits: [-qa_limits.residual_bias, qa_limits.residual_bias],
      traces: [
        { label: "whole flight", ink: "trace", dots: "solid", value: (gate) => gate.mean_residual },
        ...biased.map(
          ({ line, mean_residuals }, order) =>
            /** @type {GateTrace} */ ({
              label: `line ${line}`,
              ink: TRACE_INKS[1 + order],
              dots: "hollow",
              value: (_, index) => mean_residuals[index],
            }),
        ),
      ],
    },
  };
}

/** One figure a moment; traces without values are left out.
 * @param {HTMLElement} host @param {QaReport} report @param {GatePlot} plot */
export function drawGatePlot(host, report, { heading, y, limits, traces: all }) {
  const moments = [...new Set(report.gates.map((gate) => gate.moment))];
  for (const moment of moments) {
    const gates = [...report.gates.entries()].filter(([, gate]) => gate.moment === moment);
    const traces = all.filter((trace) => gates.some(([index, gate]) => trace.value(gate, index) !== null));
    // Limits alone show nothing of the flight.
    if (!traces.some((trace) => trace.dots)) continue;
    const box = figureBox(host, moments.length > 1 ? `${heading}, ${moment}` : heading);
    const chart = new Chart(box, {
      x: logarithmic("Time after turn-off (ms)"),
      y,
      traces,
      under(chart) {
        chart.level(0, ink("muted"));
        for (const limit of limits) chart.level(limit, ink("fault"), [6, 4]);
      },
    });
    /** @type {[string, string][]} */
    const key = traces.map((trace) => [`${trace.dash ? "dashed" : "line"} ${trace.ink}`, trace.label]);
    box.append(legend(limits.length ? [...key, ["dashed fault", "limit"]] : key));
    const delaysMs = gates.map(([, gate]) => 1000 * gate.delay_s);
    const columns = traces.map((trace) => gates.map(([index, gate]) => trace.value(gate, index)));
    const [low, high] = span([...columns.flat(), ...limits], limits.length ? [0, 0] : [-2, 2]);
    chart.show(logSpan(delaysMs), y.warp ? logSpan(columns.flat()) : [1.15 * low, 1.15 * high], [delaysMs, ...columns]);
  }
}

/** A few gates of both passes over the same ground, as they were measured.
 * @param {HTMLElement} host @param {QaReport} report @param {RepeatOverlay} repeat */
export function drawRepeat(host, report, { line, earlier_line, level, gates, points }) {
  const box = figureBox(
    host,
    `Line ${line} on ${earlier_line}: ${level < 0 ? "" : "+"}${fixed(100 * level, 1)}% in level`,
  );
  const chart = new Chart(box, {
    x: distance("Distance along the repeat (km)"),
    y: logarithmic(gateUnit(report.gates)),
    traces: gates.flatMap(() => [
      { ink: "trace", width: 1.5 },
      { ink: "fault", width: 1.25, dash: [4, 3] },
    ]),
    over(chart) {
      gates.forEach((index, order) => {
        const [value, { moment, gate }] = [points[0].earlier[order], report.gates[index]];
        if (value && value > 0) chart.write(`${moment} ${gate}`, chart.area.left + 4, chart.y(value) - 8, ink("text"));
      });
    },
  });
  box.append(
    legend([
      ["line trace", `earlier, ${earlier_line}`],
      ["dashed fault", `repeat, ${line}`],
    ]),
  );
  const distances = points.map((point) => point.distance_m);
  const columns = gates.flatMap((_, order) =>
    [points.map((point) => point.earlier[order]), points.map((point) => point.later[order])].map((values) =>
      values.map((value) => (value && value > 0 ? value : null)),
    ),
  );
  const [low, high] = logSpan(columns.flat());
  chart.show(span(distances), [low, 1.5 * high], [distances, ...columns]);
}

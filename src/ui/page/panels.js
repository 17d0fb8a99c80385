// What is drawn along a line: one description a panel.

import { DEPTH, logarithmic, logSpan, signedLogarithmic, span } from "./axes.js";
import { legend } from "./chart.js";
import { evidence, figure, interval, title } from "./dom.js";
import { colourBar, paint } from "./raster.js";
import { ink, symbol, tone, wash } from "./theme.js";

/** @typedef {import("./chart.js").Chart} Chart */
/**
 * @typedef {object} View
 * @property {Survey} survey
 * @property {Summary[]} soundings those in the window, and one more at each side
 * @property {Alert[]} alerts of this pass
 * @property {number} stepM the usual distance between soundings
 */
/**
 * @typedef {object} Panel
 * @property {string} name its style class
 * @property {string} heading
 * @property {Node[]} [key]
 * @property {import("./axes.js").Axis} y
 * @property {(import("./chart.js").Trace & { value: (sounding: Summary) => number | null | undefined })[]} [traces]
 * @property {(values: (number | null)[], view: View) => Span} range
 * @property {(chart: Chart, view: View) => void} [under]
 * @property {(chart: Chart, view: View) => void} [over]
 * @property {(sounding: Summary) => string} [readout]
 */

/** Conductivity at the ends of the colour scale, as log10 of S/m. It is fixed, so a colour always means the same. */
const CONDUCTIVITY_RANGE = /** @type {Span} */ ([-3, 1]);

/** The stretches over which the demo's truth has one label.
 * @param {View} view */
function trueStretches({ soundings, stepM }) {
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

/** @param {Chart} chart @param {View} view @param {(alert: Alert) => boolean} wanted */
function shadeAlerts(chart, { alerts, stepM }, wanted) {
  for (const alert of alerts.filter(wanted)) {
    const [left, width] = pixelsOf(chart, alert.start.distance_m - stepM / 2, alert.end.distance_m + stepM / 2);
    chart.context.fillStyle = wash(tone(alert.flag), 0.14);
    chart.context.fillRect(left, chart.area.top, width, chart.area.height);
  }
}

/** Alerts as labelled bars: the ground's in one lane, and faults in another.
 * @param {boolean} withTruth adds a lane for what the demo really flew over @returns {Panel} */
export function ribbon(withTruth) {
  const lanes = withTruth ? ["Ground", "Faults", "Truth"] : ["Ground", "Faults"];
  return {
    name: withTruth ? "ribbon with-truth" : "ribbon",
    heading: "",
    y: {
      downward: true,
      ticks: () => lanes.map((_, lane) => lane + 0.5),
      format: (value) => lanes[Math.floor(value)],
      plain: true,
    },
    range: () => [0, lanes.length],
    over(chart, view) {
      const { context, area } = chart;
      /** @param {number} lane @param {Span} metres @param {string} flag @param {string} label @param {boolean} solid */
      const bar = (lane, metres, flag, label, solid) => {
        const [left, width] = pixelsOf(chart, ...metres);
        const [top, height] = [chart.y(lane) + 1.5, chart.y(1) - chart.y(0) - 3];
        Object.assign(context, {
          fillStyle: wash(tone(flag), solid ? 1 : 0.15),
          strokeStyle: ink(tone(flag)),
          lineWidth: 1,
        });
        context.setLineDash(solid ? [] : [4, 3]);
        context.fillRect(left, top, width, height);
        context.strokeRect(left, top, width, height);
        const from = Math.max(left, area.left) + 5;
        const text = [label, symbol(flag)].find((each) => 6.5 * each.length + 4 < left + width - from) ?? "";
        chart.write(text, from, top + height / 2 + 0.5, ink(solid ? "panel" : "text"), { halo: false });
      };
      for (const { flag, kind, start, end, reflown } of view.alerts) {
        const metres = /** @type {Span} */ ([start.distance_m - view.stepM / 2, end.distance_m + view.stepM / 2]);
        bar(kind === "fault" ? 1 : 0, metres, flag, `${symbol(flag)} ${title(flag)}`, !reflown);
      }
      for (const { truth, startM, endM } of trueStretches(view)) {
        bar(2, [startM, endM], truth.flag ?? "", truth.label ?? "", false);
      }
    },
  };
}

/** @param {number} errors @returns {(sounding: Summary) => number | undefined} */
const bfipdPlus = (errors) => (s) =>
  s.ln_bfipd === undefined ? undefined : s.ln_bfipd + errors * (s.ln_bfipd_se ?? 0);

/** @returns {Panel} */
function bfipd() {
  return {
    name: "bfipd",
    heading: "Evidence for IP",
    key: [
      legend([
        ["band", "± 2 errors"],
        ["dot ip", "flagged"],
        ["hollow ip", "at least"],
      ]),
    ],
    y: { ...signedLogarithmic("ln BFIPD", () => 3), ticks: () => [0, 10, 100, 30, 3, -3, -10, 1000] },
    traces: [
      { ink: "trace", width: 0, bandToNext: true, value: bfipdPlus(2) },
      { ink: "trace", width: 0, value: bfipdPlus(-2) },
      { ink: "trace", value: bfipdPlus(0) },
      {
        ink: "ip",
        width: 0,
        dots: "solid",
        value: (s) => (s.flags.includes("ip") && !s.ln_bfipd_is_lower_bound ? s.ln_bfipd : null),
      },
      {
        ink: "ip",
        width: 0,
        dots: "hollow",
        value: (s) => (s.flags.includes("ip") && s.ln_bfipd_is_lower_bound ? s.ln_bfipd : null),
      },
    ],
    range(values, { survey }) {
      const [low, high] = span(values, [-3, Math.max(30, survey.ip_threshold)]);
      return [Math.max(low, -12) - 1, 1.5 * high];
    },
    under(chart, view) {
      shadeAlerts(chart, view, (alert) => alert.flag === "ip");
      chart.level(view.survey.ip_threshold, ink("ip"), [6, 4]);
    },
    over(chart, { survey }) {
      chart.write(
        `threshold ${figure(survey.ip_threshold)}`,
        chart.area.left + 6,
        chart.y(survey.ip_threshold) - 8,
        ink("ip"),
      );
    },
    readout: evidence,
  };
}

/** @param {Survey} survey @param {boolean} withTruth @returns {Panel} */
function conductance({ conductance_depth_range_m: [topM, baseM] }, withTruth) {
  return {
    name: "conductance",
    heading: `Conductance, ${topM} to ${baseM} m`,
    key: [
      legend(
        withTruth
          ? [
              ["band", "90% interval"],
              ["dashed truth", "truth"],
            ]
          : [["band", "90% interval"]],
      ),
    ],
    y: logarithmic("Siemens"),
    traces: [
      { ink: "trace", width: 0, bandToNext: true, value: (s) => s.conductance_s?.p95 },
      { ink: "trace", width: 0, value: (s) => s.conductance_s?.p05 },
      { ink: "trace", value: (s) => s.conductance_s?.p50 },
      { ink: "truth", dash: [5, 4], width: 1.5, value: (s) => s.truth?.conductance_s },
    ],
    range: (values) => logSpan(values),
    under: (chart, view) => shadeAlerts(chart, view, (alert) => alert.flag === "conductor"),
    readout: (s) => (s.conductance_s ? interval(s.conductance_s, " S") : ""),
  };
}

/** @param {string} heading @param {import("./raster.js").Raster} raster @param {Node} bar
 * @param {string} flag whose true body is outlined in the demo @returns {Panel} */
function section(heading, raster, bar, flag) {
  return {
    name: `section ${raster.ramp}`,
    heading,
    key: [legend([["faded", "below the depth of investigation"]]), bar],
    y: DEPTH,
    range: (_, { survey }) => [0, survey.depth_edges_m.at(-1) ?? 400],
    over(chart, view) {
      paint(chart, raster, view.soundings, view.survey.depth_edges_m, view.stepM);
      for (const { truth, startM, endM } of trueStretches(view)) {
        if (truth.flag !== flag || !truth.depths_m) continue;
        const [top, base] = truth.depths_m;
        /** @type {Span[]} */
        const outline = [
          [startM, top],
          [endM, top],
          [endM, base],
          [startM, base],
          [startM, top],
        ];
        chart.stroke(outline, "#000000", 3);
        chart.stroke(outline, "#ffffff", 1.5, [5, 4]);
        chart.write("true body", chart.x(endM) + 6, (chart.y(top) + chart.y(base)) / 2, ink("text"));
      }
    },
  };
}

/** @param {Survey} survey @returns {Panel} */
function residuals({ moments }) {
  const gates = moments.reduce((sum, moment) => sum + moment.gate_delays_s.length, 0);
  const edges = Array.from({ length: gates + 1 }, (_, index) => index + 0.5);
  return {
    name: "residuals",
    heading: "Residuals (σ)",
    key: [colourBar("residual", ["−4", "0", "+4"])],
    y: { label: "Gate", downward: true, ticks: () => [1, gates, ...[20, 40, 10, 30, 60, 100, 200]] },
    range: () => [0.5, Math.max(gates, 1) + 0.5],
    over(chart, view) {
      paint(chart, { ramp: "residual", range: [-4, 4], cells: (s) => s.residuals }, view.soundings, edges, view.stepM);
      let edge = 0.5;
      for (const moment of moments.length > 1 ? moments : []) {
        chart.level(edge, ink("muted"));
        chart.write(moment.name, chart.area.left + 4, chart.y(edge) + 9, ink("text"));
        edge += moment.gate_delays_s.length;
      }
    },
    readout: (s) => (s.misfit === undefined ? "" : `misfit ${figure(s.misfit, 2)}`),
  };
}

/** The panels of the inversion's results, from the top down.
 * @param {Survey} survey @param {boolean} withTruth */
export function groundPanels(survey, withTruth) {
  return [
    bfipd(),
    section(
      "Chargeability",
      {
        ramp: "chargeability",
        range: [0, 0.8],
        cells: (s) => s.chargeability,
        fadeBelow: (s) => s.chargeability_doi_m,
      },
      colourBar("chargeability", ["0", "0.4", "0.8"]),
      "ip",
    ),
    conductance(survey, withTruth),
    section(
      "Conductivity (S/m)",
      {
        ramp: "conductivity",
        range: CONDUCTIVITY_RANGE,
        cells: (s) => s.log10_conductivity,
        fadeBelow: (s) => s.conductivity_doi_m,
      },
      colourBar("conductivity", ["0.001", "0.01", "0.1", "1", "10"]),
      "conductor",
    ),
    residuals(survey),
  ];
}

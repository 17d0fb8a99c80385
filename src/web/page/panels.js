// What is drawn along a line: one description a panel.

import { DEPTH, logarithmic, logSpan, signedLogarithmic, span } from "./axes.js";
import { legend } from "./chart.js";
import { evidence, figure, interval, milliseconds } from "./dom.js";
import { colourBar, paint } from "./raster.js";
import { shadeAlerts, trueStretches } from "./ribbon.js";
import { ink } from "./theme.js";

/** @typedef {import("./chart.js").Chart} Chart */
/**
 * @typedef {object} View
 * @property {Survey} survey
 * @property {Summary[]} soundings those in the window, and one more at each side
 * @property {Alert[]} alerts of this pass
 * @property {{ number: number, distanceM: number }[]} marks of this pass
 * @property {number} thinning only the soundings whose numbers this divides are shown
 * @property {number} stepM the usual distance between the soundings that are shown
 * @property {number} soundingM the track that one sounding stands for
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

const IP_FLAGS = ["ip", "ip_if_layered"];

/** Conductivity at the ends of the colour scale, as log10 of S/m. It is fixed, so a colour always means the same. */
const CONDUCTIVITY_RANGE = /** @type {Span} */ ([-3, 1]);

/** Evidence beyond this is drawn at it, so that the threshold keeps its place on the plot. */
const HIGHEST_LN_BFIPD = 100;

/** @param {number} errors @returns {(sounding: Summary) => number | undefined} */
const bfipdPlus = (errors) => (s) =>
  s.ln_bfipd === undefined ? undefined : Math.min(s.ln_bfipd + errors * (s.ln_bfipd_se ?? 0), HIGHEST_LN_BFIPD);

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
    y: { ...signedLogarithmic("ln BFIPD", () => 3), ticks: () => [0, 10, 100, 3, 30, -3] },
    traces: [
      { ink: "trace", width: 0, bandToNext: true, value: bfipdPlus(2) },
      { ink: "trace", width: 0, value: bfipdPlus(-2) },
      { ink: "trace", value: bfipdPlus(0) },
      {
        ink: "ip",
        width: 0,
        dots: "solid",
        value: (s) => (s.flags.includes("ip") && !s.ln_bfipd_is_lower_bound ? bfipdPlus(0)(s) : null),
      },
      {
        ink: "ip",
        width: 0,
        dots: "hollow",
        value: (s) => (s.flags.includes("ip") && s.ln_bfipd_is_lower_bound ? bfipdPlus(0)(s) : null),
      },
    ],
    range: () => [-6, 1.5 * HIGHEST_LN_BFIPD],
    under(chart, view) {
      shadeAlerts(chart, view, IP_FLAGS);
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
    under: (chart, view) => shadeAlerts(chart, view, ["conductor", "body"]),
    readout: ({ conductance_s, flags, body_decay_constant_s: decay }) =>
      (conductance_s ? interval(conductance_s, " S") : "") +
      (decay && flags.includes("body") ? ` · decay constant ${milliseconds(decay)}` : ""),
  };
}

/** From above the highest ground to the depth that most soundings resolve below the lowest.
 * @param {View} view @returns {Span} */
function elevationRange({ soundings, survey }) {
  const [low, high] = span(soundings.map((sounding) => sounding.elevation_m));
  const resolved = soundings.flatMap((sounding) => sounding.conductivity_doi_m ?? []).sort((a, b) => a - b);
  const depthM = 50 * Math.ceil(Math.max(100, 1.1 * (resolved[resolved.length >> 1] ?? 0)) / 50);
  return [
    10 * Math.floor((low - Math.min(depthM, survey.depth_edges_m.at(-1) ?? depthM)) / 10),
    10 * Math.ceil(high / 10 + 1),
  ];
}

/** @param {string} heading @param {import("./raster.js").Raster} raster @param {Node[]} key
 * @param {string} flag whose true body is outlined in the demo @param {boolean} hangs from the ground's elevation
 * @returns {Panel} */
function section(heading, raster, key, flag, hangs) {
  /** @type {import("./raster.js").Raster["place"]} */
  const place = ({ elevation_m }, depthM) => (elevation_m == null ? undefined : elevation_m - depthM);
  return {
    name: `section ${raster.ramp}`,
    heading,
    key,
    y: hangs ? { label: "Elevation (m)" } : DEPTH,
    range: (_, view) => (hangs ? elevationRange(view) : [0, view.survey.depth_edges_m.at(-1) ?? 400]),
    over(chart, view) {
      const cells = (/** @type {Summary} */ s) => (flag !== "ip" || callsForIp(s, view) ? raster.cells(s) : undefined);
      paint(
        chart,
        { ...raster, cells, place: hangs ? place : undefined },
        view.soundings,
        view.survey.depth_edges_m,
        view.stepM,
      );
      /** @param {(sounding: Summary) => number | null | undefined} depth @returns {(Span | null)[]} */
      const horizon = (depth) =>
        view.soundings.map((sounding) => {
          const depthM = depth(sounding);
          const y = hangs && depthM != null ? place(sounding, depthM) : depthM;
          return y == null ? null : [sounding.distance_m, y];
        });
      if (flag === "ip")
        chart.stroke(
          horizon((s) => (callsForIp(s, view) ? null : s.ip_depth_seen_m)),
          ink("ok"),
          1.5,
        );
      if (hangs)
        return chart.stroke(
          horizon(() => 0),
          ink("text"),
          1.25,
        );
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

/** Where no model fits, the posterior means nothing at any depth.
 * @param {Summary} sounding @param {number | undefined} depthOfInvestigationM */
const trustedDepth = ({ flags }, depthOfInvestigationM) => (flags.includes("unexplained") ? 0 : depthOfInvestigationM);

/** Elsewhere the posterior of chargeability is mostly its prior, or the chance of a lone sounding.
 * @param {Summary} sounding @param {View} view */
const callsForIp = ({ flags, sounding }, { alerts }) =>
  flags.some((flag) => IP_FLAGS.includes(flag)) &&
  alerts.some(
    ({ flag, start, end }) => IP_FLAGS.includes(flag) && start.sounding <= sounding && sounding <= end.sounding,
  );

/** The panels of the inversion's results, by name, from the top down.
 * @param {Survey} survey @param {boolean} withTruth @param {boolean} hangs sections from the ground's elevation */
export function groundPanels(survey, withTruth, hangs) {
  const chargeability = section(
    "Chargeability, within IP alerts",
    {
      ramp: "chargeability",
      range: [0, 0.8],
      cells: (s) => s.chargeability,
      fadeBelow: (s) => s.chargeability_doi_m,
    },
    [legend([["line ok", "depth seen"]]), colourBar("chargeability", ["0", "0.4", "0.8"])],
    "ip",
    hangs,
  );
  chargeability.readout = (s) =>
    s.ip_depth_seen_m == null || s.flags.includes("ip") ? "" : `seen to ${s.ip_depth_seen_m.toFixed(0)} m`;
  return {
    bfipd: bfipd(),
    chargeability,
    conductance: conductance(survey, withTruth),
    conductivity: section(
      "Conductivity (S/m)",
      {
        ramp: "conductivity",
        range: CONDUCTIVITY_RANGE,
        cells: (s) => s.log10_conductivity,
        fadeBelow: (s) => trustedDepth(s, s.conductivity_doi_m),
      },
      [legend([["faded", "not resolved"]]), colourBar("conductivity", ["0.001", "0.01", "0.1", "1", "10"])],
      "conductor",
      hangs,
    ),
    residuals: residuals(survey),
  };
}

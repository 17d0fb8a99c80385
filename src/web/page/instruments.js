// The traces that an operator flies by, each with its limits.

import { gateUnit, roundNumbers, signedLogarithmic, span } from "./axes.js";
import { legend } from "./chart.js";
import { figure } from "./dom.js";
import { shadeAlerts } from "./ribbon.js";
import { ink } from "./theme.js";

/** @typedef {import("./panels.js").Panel} Panel */
/** @typedef {import("./panels.js").View} View */
/** @typedef {(sounding: Summary) => number | null | undefined} Reading */

export const TRACE_INKS = ["trace", "ok", "ip", "unexplained"];
const GATE_FLAGS = ["noise", "spikes", "saturated", "stuck", "dead", "reversed", "bad_gate"].concat([
  "unusable",
  "no_signal",
  "moment_lost",
  "timing",
  "repeat_level",
]);

/**
 * @param {string} name its style class
 * @param {string} heading
 * @param {string} unit
 * @param {Reading[]} values
 * @param {{ flags?: string[], limits?: (view: View) => number[], fromZero?: boolean }} options
 * @returns {Panel}
 */
export function channel(name, heading, unit, values, { flags = [], limits = () => [], fromZero = false }) {
  /** The limits come first, so that the axis gives their values. @type {number[]} */
  let ticks = [];
  return {
    name: `channel ${name}`,
    heading,
    y: { label: unit, ticks: () => ticks, format: (value) => figure(value) },
    traces: values.map((value, order) => ({ ink: TRACE_INKS[order % TRACE_INKS.length], value })),
    range(all, view) {
      const [low, high] = span([...all, ...limits(view)]);
      const margin = 0.15 * (high - low) + 0.02 * Math.abs(high) || 1;
      ticks = [...limits(view), ...roundNumbers(fromZero ? 0 : low, high + margin, 3)];
      return [fromZero ? 0 : low - margin, high + margin];
    },
    under: (chart, view) => shadeAlerts(chart, view, flags),
    over(chart, view) {
      const { left, top, width, height } = chart.area;
      if (!view.soundings.some((sounding) => values.some((value) => value(sounding) != null))) {
        const words = view.soundings.length ? "Not read" : "";
        return chart.write(words, left + width / 2, top + height / 2, ink("muted"), { align: "center", size: 13 });
      }
      for (const limit of limits(view)) chart.level(limit, ink("fault"), [6, 4]);
    },
    readout: (sounding) =>
      values
        .flatMap((value) => value(sounding) ?? [])
        .map((value) => `${figure(value)} ${unit}`)
        .join(", "),
  };
}

/** The gates of one moment, out of those of all.
 * @param {Survey} survey @param {number} moment @returns {Span} */
export function gatesOf({ moments }, moment) {
  const first = moments.slice(0, moment).reduce((sum, earlier) => sum + earlier.gate_delays_s.length, 0);
  return [first, first + moments[moment].gate_delays_s.length];
}

/** The stacked gates of one moment, as the profiles that geophysicists are used to.
 * @param {Survey} survey @param {number} moment @returns {Panel} */
function gateProfiles(survey, moment) {
  const { moments } = survey;
  const { name, gate_delays_s, additive_noise = [] } = moments[moment];
  const [first] = gatesOf(survey, moment);
  const kneePv = span(additive_noise)[0] || 1e-3;
  return {
    name: "gate-profiles",
    heading: `Gates, ${name}`,
    key: [legend([["dashed fault", "least noise"]])],
    y: signedLogarithmic(gateUnit([moments[moment]]), () => kneePv),
    traces: gate_delays_s.map((_, gate) => ({
      ink: gate % 5 ? "muted" : "trace",
      width: gate % 5 ? 0.6 : 1.25,
      value: (s) => s.gates?.[first + gate],
    })),
    range: (values) => /** @type {Span} */ (span(values, [-kneePv, kneePv]).map((edge) => 1.5 * edge)),
    under: (chart, view) => shadeAlerts(chart, view, GATE_FLAGS),
    over: (chart) => [-kneePv, kneePv].forEach((level) => chart.level(level, ink("fault"), [6, 4])),
  };
}

/** Without a nominal current the rule goes by the flight's median, for which that on show stands in.
 * @param {View} view @param {Reading[]} currents one a moment */
function currentLimits({ survey: { limits }, soundings }, currents) {
  return currents.flatMap((current, moment) => {
    const read = soundings.flatMap((sounding) => current(sounding) ?? []).sort((a, b) => a - b);
    if (!limits || !read.length) return [];
    const usualA = limits.current_a[moment] ?? read[read.length >> 1];
    return [-1, 1].map((side) => usualA * (1 + side * limits.current_tolerance));
  });
}

/** Every instrument's panels, by name, from the top down.
 * @param {Survey} survey */
export function instruments(survey) {
  const { limits, moments } = survey;
  /** @param {(limits: Limits) => number[]} pick */
  const set = (pick) => () => (limits ? pick(limits) : []);
  /** @type {Reading[]} */
  const currents = moments.map((_, moment) => (s) => s.readings?.current_a?.[moment]);
  const height = channel("height", "Height", "m", [(s) => s.height_m], {
    flags: ["height", "altimeter"],
    limits: set(({ height_m, height_tolerance_m }) => [height_m - height_tolerance_m, height_m + height_tolerance_m]),
  });
  const speed = channel("speed", "Speed", "m/s", [(s) => s.readings?.speed_m_per_s], {
    flags: ["speed"],
    limits: set((limits) => limits.speed_m_per_s),
  });
  const tilt = channel("tilt", "Tilt", "deg", [(s) => s.readings?.tilt_deg], {
    flags: ["tilt"],
    limits: set((limits) => [limits.tilt_deg]),
    fromZero: true,
  });
  const offLine = channel("off-line", "Off the planned line", "m", [(s) => s.readings?.off_line_m], {
    flags: ["off_line"],
    limits: set((limits) => [limits.off_line_m]),
    fromZero: true,
  });
  const current = channel("current", "Current", "A", currents, {
    flags: ["current"],
    limits: (view) => currentLimits(view, currents),
  });
  const noise = channel("noise", "Late-gate noise", "× spec.", [(s) => s.readings?.noise_ratio], {
    flags: ["noise"],
    limits: set((limits) => [limits.noise_ratio]),
    fromZero: true,
  });
  return {
    height: [{ ...height, key: [legend([["dashed fault", "limits"]])] }],
    speed: [speed],
    tilt: [tilt],
    offLine: Object.keys(limits?.plan ?? {}).length ? [offLine] : [],
    current: [current],
    noise: [noise],
    gates: moments.map((_, moment) => gateProfiles(survey, moment)),
  };
}

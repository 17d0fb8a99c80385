// What the map can be coloured by.

import { figure } from "./dom.js";

/**
 * @typedef {object} Colouring
 * @property {string} label
 * @property {string} unit
 * @property {string} ramp
 * @property {(sounding: Summary) => number | null | undefined} value
 * @property {[(value: number) => number, (value: number) => number]} [warp] and its inverse
 * @property {(sorted: number[], limits: Limits | undefined) => Span} range from a sample of the values
 */

/** Steps of colour, counted from 1. A sounding without a value has 0. */
export const SHADES = 32;
const SAMPLE = 2000;

/** @type {Colouring["warp"]} */
const LOG = [Math.log10, (value) => 10 ** value];

/** Holds all but the outliers, and ends at 1, 2 or 5 times a power of ten, so that it seldom moves in flight.
 * @param {number[]} sorted @returns {Span} */
function roundSpan(sorted) {
  const [low, high] = [0.02, 0.98].map((share) => Math.max(1e-6, sorted[Math.floor(share * sorted.length)] ?? 1));
  /** @param {number} value */
  const rounds = (value) => [0.5, 1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(value)));
  return [Math.max(...rounds(low).filter((x) => x <= low)), Math.min(...rounds(high).filter((x) => x > high))];
}

/** An answer means nothing where no model fits.
 * @param {Summary} sounding */
const fits = (sounding) => !sounding.flags.includes("unexplained");

/** @type {Record<string, Colouring>} */
export const COLOURINGS = {
  conductance: {
    label: "Conductance",
    unit: "S",
    ramp: "conductivity",
    value: (s) => (fits(s) ? s.conductance_s?.p50 : null),
    warp: LOG,
    range: roundSpan,
  },
  bfipd: {
    label: "BFIPD",
    unit: "ln",
    ramp: "evidence",
    value: (s) => (fits(s) ? s.ln_bfipd : null),
    // Puts 3, the usual threshold, in the middle.
    warp: [(value) => Math.asinh((value - 3) / 3), (value) => 3 + 3 * Math.sinh(value)],
    range: () => [-17, 23],
  },
  decay: {
    label: "Decay constant",
    unit: "ms",
    ramp: "conductivity",
    value: (s) => (s.flags.includes("body") && s.body_decay_constant_s ? 1e3 * s.body_decay_constant_s.p50 : null),
    warp: LOG,
    range: roundSpan,
  },
  conductor: {
    label: "Depth to conductor",
    unit: "m",
    ramp: "conductivity",
    value: (s) => (fits(s) ? s.depth_to_conductor_m?.p50 : null),
    range: (sorted) => [0, Math.max(10, roundSpan(sorted)[1])],
  },
  depth: {
    label: "Depth seen",
    unit: "m",
    ramp: "conductivity",
    value: (s) => s.ip_depth_seen_m,
    range: (sorted) => [0, Math.max(10, roundSpan(sorted)[1])],
  },
  height: {
    label: "Height",
    unit: "m",
    ramp: "departure",
    value: (s) => s.height_m,
    range: (sorted, limits) =>
      limits
        ? [limits.height_m - limits.height_tolerance_m, limits.height_m + limits.height_tolerance_m]
        : roundSpan(sorted),
  },
  noise: {
    label: "Noise",
    unit: "× spec.",
    ramp: "evidence",
    value: (s) => s.readings?.noise_ratio,
    range: (_, limits) => [0, 2 * (limits?.noise_ratio ?? 2)],
  },
};

/** A colouring fitted to a survey.
 * @param {string} name @param {import("./flight.js").Flight} flight */
export function colourScale(name, flight) {
  const { value, warp: [forward, back] = [Number, Number], range, ramp, unit } = COLOURINGS[name];
  /** @type {number[]} */
  const values = [];
  for (const { soundings } of flight.passes) {
    for (const sounding of soundings) {
      const read = value(sounding);
      if (read != null) values.push(read);
    }
  }
  const stride = Math.ceil(values.length / SAMPLE);
  const sample = values.filter((_, index) => index % stride === 0).sort((a, b) => a - b);
  const [low, high] = range(sample, flight.survey.limits).map(forward);
  return {
    key: `${name} ${low} ${high}`,
    ramp,
    unit,
    isEmpty: !values.length,
    labels: [0, 0.5, 1].map((share) => figure(back(low + share * (high - low)), 2)),
    /** @param {Summary} sounding */
    shade(sounding) {
      const read = value(sounding);
      if (read == null) return 0;
      return 1 + Math.round((SHADES - 1) * Math.min(1, Math.max(0, (forward(read) - low) / (high - low) || 0)));
    },
  };
}

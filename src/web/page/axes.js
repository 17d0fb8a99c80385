// The kinds of axis that the plots use.

import { figure } from "./dom.js";

/**
 * @typedef {object} Axis
 * @property {string} [label]
 * @property {[(value: number) => number, (value: number) => number]} [warp] a non-linear scale, and its inverse
 * @property {(low: number, high: number, most: number) => number[]} [ticks] candidates, the most wanted first
 * @property {(value: number) => string} [format]
 * @property {boolean} [downward]
 * @property {boolean} [bare] without numbers
 * @property {boolean} [plain] without grid lines
 */

/** @param {number} low @param {number} high */
function decades(low, high) {
  const first = Math.ceil(Math.log10(low) - 1e-9);
  return Array.from(
    { length: Math.max(0, Math.floor(Math.log10(high) + 1e-9) - first + 1) },
    (_, i) => 10 ** (first + i),
  );
}

/** @param {string} [label] @returns {Axis} */
export function logarithmic(label) {
  return {
    label,
    warp: [(value) => Math.log10(Math.max(value, 1e-30)), (value) => 10 ** value],
    ticks(low, high) {
      const powers = decades(low / 10, high);
      return powers.length > 3
        ? powers
        : (high > 12 * low ? [1, 3] : [1, 2, 5, 3, 1.5]).flatMap((factor) => powers.map((power) => factor * power));
    },
  };
}

/** Logarithmic far from zero and linear through it, so that negative values show.
 * @param {string | undefined} label @param {() => number} knee where the one gives way to the other @returns {Axis} */
export function signedLogarithmic(label, knee) {
  return {
    label,
    warp: [(value) => Math.asinh(value / knee()), (value) => knee() * Math.sinh(value)],
    ticks: (low, high) => [
      0,
      ...decades(knee(), Math.max(high, -low))
        .reverse()
        .flatMap((power) => [power, -power]),
    ],
  };
}

/** Stretched near the surface, where the data resolve most.
 * @type {Axis} */
export const DEPTH = {
  label: "Depth (m)",
  warp: [(value) => Math.sqrt(Math.max(value, 0)), (value) => value * value],
  ticks: () => [0, 100, 25, 300, 200, 50, 10, 400, 1000, 2000, 5000],
  downward: true,
};

/** The first of 1, 2 or 5 times a power of ten that is at least this.
 * @param {number} least */
export const roundStep = (least) =>
  [1, 2, 5, 10].map((factor) => factor * 10 ** Math.floor(Math.log10(least))).find((size) => size >= least) ?? least;

/** @param {number} low @param {number} high @param {number} most how many there is room for */
export function roundNumbers(low, high, most) {
  const step = roundStep((high - low) / Math.max(most, 2));
  return Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, i) => step * (Math.ceil(low / step) + i));
}

/** Metres, shown in kilometres.
 * @param {string} [label] @returns {Axis} */
export const distance = (label) => ({ label, ticks: roundNumbers, format: (metres) => figure(metres / 1000, 7) });

/** A range that holds the values and `least`, with a margin on a logarithmic scale.
 * @param {Iterable<number | null | undefined>} values @param {Span} [least] @returns {Span} */
export function logSpan(values, least) {
  const [low, high] = span(
    Array.from(values).filter((value) => (value ?? 0) > 0),
    least,
  );
  return high > 0 && low > 0 ? [low / 1.5, high * 1.5] : [0.1, 10];
}

/** @param {Iterable<number | null | undefined>} values @param {Span} [least] @returns {Span} */
export function span(values, [low, high] = [Infinity, -Infinity]) {
  for (const value of values) {
    if (value == null) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 1];
}

/** The unit of some gates. Those of dB/dt and of B may share an axis.
 * @param {{ unit: string }[]} holders */
export function gateUnit(holders) {
  return [...new Set(holders.map(({ unit }) => unit.replace("^4", "⁴").replace("^2", "²")))].join(" or ");
}

// Where the receiver was and how it hung, as read and as inferred.

import { legend } from "./chart.js";
import { fixed } from "./dom.js";
import { channel } from "./instruments.js";

/** @typedef {[name: string, unit: string, read: keyof Geometry, axis: number, inferred?: keyof ReceiverEstimate]} Part */

/** @type {Part[]} */
const PARTS = [
  ["forward", "m", "receiver_offset_m", 0, "forward_m"],
  ["left", "m", "receiver_offset_m", 1],
  ["up", "m", "receiver_offset_m", 2, "up_m"],
  ["pitch", "deg", "receiver_attitude_deg", 0, "pitch_deg"],
  ["roll", "deg", "receiver_attitude_deg", 1],
  ["yaw", "deg", "receiver_attitude_deg", 2],
];

/** @param {Summary} sounding @param {Part} part */
const readOf = ({ geometry }, [, , field, axis]) => geometry?.[field]?.[axis];

/** @param {Summary} sounding @param {Part} part */
const inferredOf = ({ inferred_receiver }, [, , , , field]) => field && inferred_receiver?.[field];

/** @param {Summary} sounding */
export const hasBird = ({ geometry, inferred_receiver }) =>
  Boolean(geometry?.receiver_offset_m ?? geometry?.receiver_attitude_deg ?? inferred_receiver);

/** @param {Summary} sounding @param {Part} part */
function words(sounding, part) {
  const [read, inferred, unit] = [readOf(sounding, part), inferredOf(sounding, part), part[1] === "m" ? " m" : "°"];
  const range = inferred && `${fixed(inferred.p50, 1)}${unit} (${fixed(inferred.p05, 1)} to ${fixed(inferred.p95, 1)})`;
  return [read !== undefined && `${fixed(read, 1)}${unit} read`, range && `${range} inferred`]
    .filter(Boolean)
    .join(", ");
}

/** Names and values for a sounding's panel.
 * @param {Summary} sounding @returns {[string, string][]} */
export const birdFacts = (sounding) => PARTS.map((part) => [`Bird, ${part[0]}`, words(sounding, part)]);

/** @returns {import("./panels.js").Panel[]} */
export function birdPanels() {
  return PARTS.map((part) => {
    const [name, unit, , , inferred] = part;
    /** @param {keyof Quantiles} level */
    const quantile = (level) => (/** @type {Summary} */ s) => inferredOf(s, part)?.[level];
    const read = (/** @type {Summary} */ s) => readOf(s, part);
    const panel = channel(`bird-${name}`, `Bird, ${name}`, unit, [read, quantile("p50")], {});
    const key = legend([
      ["line text", "read"],
      ["band", "inferred, 90%"],
    ]);
    return {
      ...panel,
      key: inferred ? [key] : [],
      traces: [
        { ink: "trace", width: 0, bandToNext: true, value: quantile("p95") },
        { ink: "trace", width: 0, value: quantile("p05") },
        { ink: "trace", value: quantile("p50") },
        { ink: "text", width: 1.25, value: read },
      ],
      readout: (sounding) => words(sounding, part),
    };
  });
}

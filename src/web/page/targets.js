// The anomalies as cards: each once, and a plate with its profile, its fit and its section.

import { gateUnit } from "./axes.js";
import { element, figure, title } from "./dom.js";

/**
 * docs/targets.md describes the fields.
 * @typedef {Record<"depth_m" | "dip_deg" | "length_m" | "width_m", Quantiles> & { dip_azimuth_deg: number }} PlateEstimate
 * @typedef {{ gate: number, observed: (number | null)[], fitted: (number | null)[] }} GateProfile
 * @typedef {object} Crossing
 * @property {string} line
 * @property {number} pass
 * @property {number | null} easting
 * @property {number | null} northing
 * @property {Alert["start"]} start
 * @property {Alert["end"]} end
 * @property {number | null} heading_deg
 * @property {{ along_m: number[], gates: GateProfile[] } | null} profile
 * @typedef {object} Anomaly
 * @property {number} number
 * @property {keyof typeof TONES} kind
 * @property {number | null} priority
 * @property {number | null} easting
 * @property {number | null} northing
 * @property {string} reason
 * @property {string | null} crew_note
 * @property {Crossing[]} crossings
 * @property {PlateEstimate | null} plate
 */

/** @typedef {import("./flight.js").Flight} Flight */

const WIDTH = 420;
const LEFT = 44;
/** The profile ends, and the section begins and ends, this far down the figure. */
const [PROFILE_END, GROUND, HEIGHT] = [130, 150, 300];
/** More cards than this help nobody; the files hold the whole list. */
const MOST_CARDS = 200;
const TONES = { plate: "body", chargeable: "ip", conductor: "conductor", culture: "idle", unexplained: "unexplained" };

/** @param {Anomaly} anomaly */
export const targetTone = ({ kind }) => TONES[kind];

/** @param {string} tag @param {Record<string, string | number>} attributes @param {...(Node | string)} children */
function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/** @param {number} x @param {number} y @param {string} text @param {string} anchor */
const label = (x, y, text, anchor) => shape("text", { x, y, "text-anchor": anchor }, text);

/** @param {number} degrees */
const radians = (degrees) => (degrees * Math.PI) / 180;

/** The gates as dots and the fit as lines, over a section at one scale in which the plate hangs from its top edge.
 * @param {PlateEstimate} plate @param {Flight} flight
 * @param {Crossing} crossing @param {NonNullable<Crossing["profile"]>} profile */
function plateFigure(plate, flight, crossing, { along_m, gates }) {
  const { heading_deg } = crossing;
  const [firstM, lastM] = [Math.min(...along_m), Math.max(...along_m)];
  const fall = (/** @type {number} */ dip) => plate.width_m.p50 * Math.sin(radians(dip));
  const deepestM = 1.1 * (plate.depth_m.p95 + fall(plate.dip_deg.p50));
  const scale = Math.min((WIDTH - LEFT - 6) / (lastM - firstM), (HEIGHT - GROUND - 18) / deepestM);
  const x = (/** @type {number} */ metres) => (WIDTH + LEFT) / 2 + scale * (metres - (firstM + lastM) / 2);
  const sizes = gates.flatMap(({ observed }) => observed.flatMap((value) => (value ? [Math.abs(value)] : [])));
  // Logarithmic for the two decades under the peak, and linear through zero.
  const knee = Math.max(...sizes, 1e-30) / 100;
  const squeezed = gates.flatMap(({ observed }) => observed.map((value) => Math.asinh((value ?? 0) / knee)));
  const [low, high] = [Math.min(0, ...squeezed), Math.max(0, ...squeezed)];
  const y = (/** @type {number} */ value) => 8 + ((PROFILE_END - 8) * (high - Math.asinh(value / knee))) / (high - low);
  /** @param {(number | null)[]} values */
  const points = (values) => values.flatMap((value, at) => (value === null ? [] : [[x(along_m[at]), y(value)]]));

  const slant = Math.cos(radians(plate.dip_azimuth_deg - (heading_deg ?? 0)));
  const stretch = Math.sign(slant) / Math.max(Math.abs(slant), 0.3);
  /** The top edge and the lower one. @param {number} depthM @param {number} dip */
  const edges = (depthM, dip) => [
    [x(0), GROUND + scale * depthM],
    [x(stretch * plate.width_m.p50 * Math.cos(radians(dip))), GROUND + scale * (depthM + fall(dip))],
  ];
  const { depth_m: depth, dip_deg: dip } = plate;
  const doubts = [depth.p05, depth.p95].flatMap((depthM) => [dip.p05, dip.p95].map((each) => edges(depthM, each)));
  const peak = knee * Math.sinh(high > -low ? high : low);
  const moments = flight.surveyOf(crossing).moments.flatMap((moment) => moment.gate_delays_s.map(() => moment));
  const [numbers, unit] = [gates.map(({ gate }) => gate + 1), gateUnit(gates.map(({ gate }) => moments[gate]))];
  const words = `${flight.passName(crossing)}: gates ${numbers.join(", ")} in ${unit} with the fit, and the plate below`;
  const drawing = shape(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": words },
    ...[y(0), GROUND].map((at) => shape("path", { class: "axis", d: `M${x(firstM)} ${at}H${x(lastM)}` })),
    ...gates.map(({ fitted }) => shape("polyline", { class: "fit", points: points(fitted).join(" ") })),
    ...gates.flatMap(({ observed }) => points(observed).map(([cx, cy]) => shape("circle", { cx, cy, r: 1.7 }))),
    ...doubts.map((ends) => shape("polyline", { class: "doubt", points: ends.join(" ") })),
    shape("polyline", { class: "plate", points: edges(depth.p50, dip.p50).join(" ") }),
    ...[0, peak / 10, peak].map((value) => label(x(firstM) - 4, y(value) + 4, figure(value, 2), "end")),
    label(x(firstM) - 4, GROUND + 4, "0 m", "end"),
    label(x(firstM) - 4, GROUND + scale * depth.p50 + 12, `${Math.round(depth.p50)} m`, "end"),
    label(x(firstM), GROUND - 5, `${figure(firstM)} m`, "start"),
    label(x(lastM), GROUND - 5, `${figure(lastM)} m, flying ${Math.round(heading_deg ?? 0)}°`, "end"),
  );
  return element("figure", "", drawing, element("figcaption", "", words));
}

/** @param {Anomaly} anomaly @param {Flight} flight */
export function plateFigures({ plate, crossings }, flight) {
  return crossings.flatMap((crossing) =>
    plate && crossing.profile ? [plateFigure(plate, flight, crossing, crossing.profile)] : [],
  );
}

/** @param {Anomaly} anomaly */
export const targetName = ({ number, kind }) => `T${number} ${title(kind)}`;

/** @param {Anomaly[]} anomalies */
export const mostUrgentFirst = (anomalies) =>
  anomalies.toSorted((one, other) => (one.priority ?? 9) - (other.priority ?? 9));

/** @param {HTMLElement} host @param {Anomaly[]} anomalies @param {Flight} flight
 * @param {(crossing: Crossing) => void} onPick */
export function showTargets(host, anomalies, flight, onPick) {
  /** @param {Anomaly} anomaly */
  function card(anomaly) {
    const { priority, reason, crew_note, crossings } = anomaly;
    const visit = (/** @type {Crossing} */ crossing) =>
      Object.assign(element("button", "", flight.passName(crossing)), { onclick: () => onPick(crossing) });
    const chip = element("span", `chip ${targetTone(anomaly)}`, targetName(anomaly));
    return element(
      "article",
      "target",
      element("p", "", chip, priority ? `Priority ${priority}` : "No infill", ...crossings.map(visit)),
      element("p", "", reason + (crew_note ? `; the crew marked “${crew_note}” there` : "")),
      ...plateFigures(anomaly, flight),
    );
  }
  const more = anomalies.length - MOST_CARDS;
  const note = more > 0 ? [`and ${more} more`] : anomalies.length ? [] : ["No anomalies"];
  host.replaceChildren(...mostUrgentFirst(anomalies).slice(0, MOST_CARDS).map(card), ...note);
}

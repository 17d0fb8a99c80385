// What the strip says of the ground. It follows stretches, because single soundings disagree too often to read.

import { evidence, figure, interval } from "./dom.js";
import { tone } from "./theme.js";

/** @typedef {[style: string, headline: string, detail: string]} Tile */
/** @typedef {"clear" | "open" | "blind" | "viscous" | "unfit" | "skipped" | "silent" | "untested"} Verdict */

/** Soundings that a verdict rests on: about 300 m. */
const WINDOW = 10;
/** A verdict that holds takes over at the first share of the window, and lets go at the second. */
const [TAKES_OVER, LETS_GO] = [0.6, 0.2];
/** Far more than it takes to forget where the count began. */
const LOOK_BACK = 300;

/** Alerts by flag, the weightiest first. */
const ALERT_WORDS = {
  ip: "IP detected",
  body: "Confined conductor",
  ip_if_layered: "IP, if layered",
  conductor: "Conductor",
  bad_gate: "Bad gate",
  unexplained: "No model fits",
};
/** @type {Record<Verdict, string>} */
const VERDICT_WORDS = {
  skipped: "Not inverted",
  silent: "No signal",
  untested: "IP not sought",
  unfit: "No model fits",
  viscous: "Viscous soil",
  open: "IP undecided",
  blind: "IP would not show",
  clear: "No IP detected",
};

/** A flag that has raised no alert leaves the question open.
 * @param {Summary} sounding @returns {Verdict} */
function verdictOf({ verdict, ip_depth_seen_m }) {
  if (verdict === undefined) return "skipped";
  if (verdict === "unexplained") return "unfit";
  if (verdict === "no_signal") return "silent";
  if (verdict === "viscous" || verdict === "untested") return verdict;
  if (verdict !== "clear") return "open";
  return ip_depth_seen_m === 0 ? "blind" : "clear";
}

/** "Clear" is the one claim that could lose a target, so it needs all the rest together to have let go.
 * @param {Summary[]} soundings */
function steadyVerdict(soundings) {
  const verdicts = soundings.slice(-LOOK_BACK).map(verdictOf);
  let held = verdicts[0];
  verdicts.forEach((_, index) => {
    const recent = verdicts.slice(Math.max(0, index + 1 - WINDOW), index + 1);
    /** @param {Verdict} verdict */
    const share = (verdict) => recent.filter((one) => one === verdict).length / recent.length;
    const [commonest] = recent.filter((one) => one !== "clear").sort((a, b) => share(b) - share(a));
    if (share("clear") >= 1 - LETS_GO) held = "clear";
    else if (share(commonest) >= TAKES_OVER || share(held) <= (held === "clear" ? 0.5 : LETS_GO)) held = commonest;
  });
  return held;
}

/** The depth that four in five of the soundings reached, rounded down.
 * @param {Summary[]} soundings */
function depthSeenM(soundings) {
  const depths = soundings.flatMap((sounding) => sounding.ip_depth_seen_m ?? []).sort((a, b) => a - b);
  return depths.length ? 5 * Math.floor(depths[Math.floor(LETS_GO * depths.length)] / 5) : undefined;
}

/** @param {Summary[]} soundings of the pass being flown @param {Alert[]} alerts @param {Survey} survey @returns {Tile} */
export function groundTile(soundings, alerts, { limits }) {
  const newest = soundings.at(-1);
  if (!newest) return ["idle", "No sounding yet", ""];
  const { conductance_s, not_inverted = "" } = newest;
  const figures = conductance_s ? [`ln BFIPD ${evidence(newest)}`, interval(conductance_s, " S")] : [not_inverted];

  const open = alerts.filter(
    ({ pass, end }) =>
      pass === newest.pass &&
      (end.sounding === newest.sounding || newest.distance_m - end.distance_m <= (limits?.join_m ?? 0)),
  );
  for (const [flag, words] of Object.entries(ALERT_WORDS)) {
    const alert = open.find((alert) => alert.flag === flag);
    if (!alert) continue;
    const decay = soundings.find(({ sounding }) => sounding === alert.peak.sounding)?.body_decay_constant_s;
    if (flag === "body" && decay) figures[0] = `Decay constant ${figure(1e3 * decay.p50, 2)} ms`;
    // With a bad gate the figures cannot be trusted, and the crew needs to know which gate it is.
    return [tone(flag), words, flag === "bad_gate" ? alert.reason : figures.join("\n")];
  }
  const verdict = steadyVerdict(soundings);
  const depthM = verdict === "clear" ? depthSeenM(soundings.slice(-WINDOW)) : undefined;
  if (depthM !== undefined) figures[0] = `to ${depthM} m deep · ${figures[0]}`;
  return [verdict === "unfit" ? "unexplained" : "idle", VERDICT_WORDS[verdict], figures.join("\n")];
}

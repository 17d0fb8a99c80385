// The plots of the offline report. Its tables are already in the page.

import { gateUnit } from "./axes.js";
import { birdPanels } from "./bird.js";
import { legend } from "./chart.js";
import { byId, element, title } from "./dom.js";
import { Flight } from "./flight.js";
import { channel, gatesOf, instruments } from "./instruments.js";
import { PlanMap } from "./map.js";
import { groundPanels } from "./panels.js";
import { Profile } from "./profile.js";
import { drawGatePlot, drawRepeat, gatePlots } from "./report_gates.js";
import { ribbon } from "./ribbon.js";
import { mostUrgentFirst, plateFigures, targetName } from "./targets.js";

/** @typedef {import("./panels.js").Panel} Panel */

/** @type {QaReport} */
const report = JSON.parse(byId("report").textContent ?? "");
const momentNames = [...new Set(report.gates.map((gate) => gate.moment))];
/** @type {Survey} */
const survey = {
  ...report,
  moments: momentNames.map((name) => {
    const gates = report.gates.filter((gate) => gate.moment === name);
    const [gate_delays_s, additive_noise] = [gates.map((one) => one.delay_s), gates.map((one) => one.specified_noise)];
    return { name, unit: gates[0].unit, gate_delays_s, additive_noise };
  }),
};

/** @param {QaReport["track"]} track */
function flightOf(track) {
  const flight = new Flight();
  flight.setSurvey(survey);
  const { alerts, anomalies, reflights, remaining, crew } = report;
  Object.assign(flight, { alerts, anomalies, reflights, remaining, crew, lengths: report });
  for (const { ground, ...point } of track) {
    const depths = {
      conductivity_doi_m: ground?.conductivity_depth_m,
      chargeability_doi_m: ground?.chargeability_depth_m,
    };
    flight.add({ ...point, ...ground, ...depths });
  }
  return flight;
}

/** @param {Pass | undefined} pass @returns {Span} */
const wholeOf = (pass) => [
  Math.max(0, (pass?.soundings[0].distance_m ?? 0) - 30),
  (pass?.soundings.at(-1)?.distance_m ?? 0) + 30,
];

const flight = flightOf(report.track);
const plots = gatePlots(report);
const noiseScale = channel(
  "noise-scale",
  `Inferred noise scale, ${momentNames.join(" and ")}`,
  "×",
  momentNames.map((_, moment) => (s) => s.noise_scale?.[moment]?.p50),
  { limits: () => [report.limits.noise_ratio] },
);

/** One gate is lost among all the others, so the first that a check names gets a panel of its own.
 * @param {string} words @param {string[]} flags */
function namedGate(words, flags) {
  const spaced = `${words} `.replace(/[,:]/g, " ");
  const index = report.gates.findIndex(({ moment, gate }) => spaced.includes(` ${moment} ${gate} `));
  const named = report.gates[index];
  if (!named) return [];
  return [
    channel("gate", `Gate ${named.moment} ${named.gate}`, gateUnit([named]), [(s) => s.gates?.[index]], { flags }),
  ];
}

/** The panels that show a fault.
 * @param {string} fault @param {string} words @returns {Panel[]} */
function panelsOf(fault, words) {
  const { height, speed, tilt, offLine, current, noise, gates } = instruments(survey);
  const flags = [fault];
  const step = channel("step", "Step from the sounding before", "m", [(s) => s.step_m], { flags, fromZero: true });
  const spikes = channel("spikes", "Samples with a spike", "%", [(s) => (100 * (s.spikes ?? 0)) / (s.samples ?? 1)], {
    flags,
    limits: () => [100 * report.limits.spike_share],
    fromZero: true,
  });
  const intervals = [0, 1].map((end) => (/** @type {Summary} */ s) => s.interval_s?.[end]);
  const clock = channel("clock", "Time between samples, least and most", "s", intervals, { flags, limits: () => [0] });
  const samples = channel("samples", "Samples in a sounding", "", [(s) => s.samples], { fromZero: true });
  const counts = momentNames.map(
    (_, moment) => (/** @type {Summary} */ s) =>
      s.gates?.slice(...gatesOf(survey, moment)).filter((gate) => gate !== null).length,
  );
  const read = channel("read", `Gates with a value, ${momentNames.join(" and ")}`, "", counts, {
    flags,
    fromZero: true,
  });
  const panels = {
    unusable: [read, ...height, ...tilt, ...gates],
    moment_lost: [read, ...gates],
    no_signal: [...current, ...gates],
    height,
    altimeter: height,
    speed,
    tilt,
    off_line: offLine,
    current,
    noise: [...noise, ...gates],
    noise_scale: [noiseScale],
    spikes: [spikes],
    gps: [step],
    gap: [step],
    timing: [clock],
    link: [samples, clock],
    bad_gate: [groundPanels(survey, false, false).residuals],
  };
  return panels[/** @type {keyof panels} */ (fault)] ?? [...namedGate(words, flags), ...gates];
}

/** @param {HTMLElement} host @param {(sounding: Summary) => void} onPick */
function showMap(host, onPick = () => {}) {
  const map = new PlanMap(host, flight, onPick, { wheel: false });
  if (!report.depth_edges_m.length) map.menu.value = "height";
  /** @type {[string, string][]} */
  const key = [["wide fault", "to fly again"]];
  if (report.planned_m !== null) key.push(["dashed fault", "skipped"], ["wide idle", "not begun"]);
  host.after(legend(key));
  return map;
}

/** Draws where a check failed or warned.
 * @param {QaReport["checks"][number]} check */
function showEvidence({ name, outcome, flags, problems }) {
  const chip = element("span", `chip ${outcome === "fail" ? "alarm" : "warning"}`, title(outcome));
  const article = element("article", "", element("h3", "", chip, title(name)));
  article.dataset.check = name;
  byId("evidence").append(article);
  const grid = article.appendChild(element("div", "figures"));
  if (name === "coverage") return showMap(article.appendChild(element("div", "")));
  const { noise, drift, repeats, residuals } = plots;
  const gatePlot = { noise, noise_growth: noise, drift, repeat_lines: repeats, residuals }[name];
  if (gatePlot) drawGatePlot(grid, report, gatePlot);
  for (const repeat of name === "repeat_lines" ? report.repeats : [])
    if (repeat.fails) drawRepeat(grid, report, repeat);

  /** @param {Flight} source @param {Pass | undefined} pass @param {string} fault */
  function showAlong(source, pass, fault) {
    const host = element("div", "profile");
    article.append(element("div", "excerpt", element("p", "", pass ? flight.passName(pass) : ""), host));
    new Profile(host, [ribbon(["Faults"]), ...panelsOf(fault, problems.join(" "))]).show(source, pass, wholeOf(pass));
  }
  const alerted = flags.filter((flag) => report.alerts.some((alert) => alert.flag === flag));
  const faults = ["timing", "link"].includes(name) ? ["timing"] : alerted;
  const excerpts = report.excerpts.filter(({ fault }) => faults.includes(fault));
  for (const { fault, track } of excerpts) {
    const source = flightOf(track);
    showAlong(source, source.passes[0], name === "link" ? name : fault);
  }
  // Passes are compared only once they are flown, so that fault has no excerpt.
  const disputed = faults.includes("repeat_level") && report.alerts.find(({ flag }) => flag === "repeat_level");
  if (disputed) showAlong(flight, flight.pass(disputed.pass), disputed.flag);
  else if (!excerpts.length && !grid.children.length) showAlong(flight, flight.firstTellingPass(), name);
}

for (const outcome of ["fail", "warn"])
  report.checks.filter((check) => check.outcome === outcome).forEach(showEvidence);
for (const plot of Object.values(plots)) drawGatePlot(byId("gates"), report, plot);
for (const repeat of report.repeats) drawRepeat(byId("repeats"), report, repeat);
for (const anomaly of mostUrgentFirst(flight.anomalies).filter(({ plate }) => plate)) {
  const figures = plateFigures(anomaly, flight);
  byId("targets").append(element("article", "target", element("p", "", targetName(anomaly)), ...figures));
}
for (const id of ["evidence", "gates", "repeats"])
  byId(id).closest("section")?.toggleAttribute("hidden", !byId(id).children.length);

/** A panel is left out where the flight lacks its values.
 * @param {Panel} panel */
const isRead = ({ traces = [] }) =>
  flight.passes.some(({ soundings }) => soundings.some((s) => traces.some(({ value }) => value(s) != null)));
const hangs = report.track.some((point) => point.elevation_m != null);
const profile = new Profile(byId("profile"), [
  ribbon(["Ground", "Faults"]),
  ...[...Object.values(instruments(survey)).flat(), ...birdPanels(), noiseScale].filter(isRead),
  ...(report.depth_edges_m.length ? Object.values(groundPanels(survey, false, hangs)) : []),
]);
const lineMenu = /** @type {HTMLSelectElement} */ (byId("line"));
const map = showMap(byId("map"), (sounding) => showPass(flight.pass(sounding.pass)));

/** @param {Pass | undefined} pass */
function showPass(pass) {
  lineMenu.selectedIndex = pass ? flight.passes.indexOf(pass) : -1;
  profile.show(flight, pass, wholeOf(pass));
  map.show(pass);
}

lineMenu.append(...flight.passes.map((pass) => element("option", "", flight.passName(pass))));
lineMenu.onchange = () => showPass(flight.passes[lineMenu.selectedIndex]);
showPass(flight.firstTellingPass());

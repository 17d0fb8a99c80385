// One sounding in full: its decay, the fit, and the posterior against depth.

import { DEPTH, gateUnit, logSpan, logarithmic, signedLogarithmic, span } from "./axes.js";
import { birdFacts } from "./bird.js";
import { Chart, figureBox, legend } from "./chart.js";
import { byId, element, evidence, figure, interval, kilometres, milliseconds, setText } from "./dom.js";
import { address } from "./feed.js";
import { chip } from "./lists.js";
import { ink, wash } from "./theme.js";

const TIME = logarithmic("Time after turn-off (ms)");

/** @param {number} moment */
const momentInk = (moment) => (moment % 2 ? "fault" : "text");

const AWAITED = "This sounding waits for its inversion, and will show here when that is done.";

/** @param {Summary} summary @returns {Promise<Result | Error>} */
const load = ({ sounding }) =>
  fetch(address(`api/soundings/${sounding}`))
    .then(async (answer) => (answer.ok ? answer.json() : new Error(`Cannot load it: ${(await answer.json()).error}.`)))
    .catch(() => new Error("Cannot load it: the daemon does not answer."));

export class SoundingView {
  /** @type {Summary | undefined} */
  #summary;
  /** @type {Chart[]} */
  #charts = [];

  /** Loads a sounding unless it is already on show; a refined result is a new summary, and so loads again.
   * @param {Summary | undefined} summary @param {import("./flight.js").Flight} flight */
  async show(summary, flight) {
    if (summary === this.#summary) return;
    this.#summary = summary;
    byId("sounding").hidden = !summary;
    if (!summary) return;
    const survey = flight.surveyOf(summary);
    const result = summary.is_awaited ? new Error(AWAITED) : await load(summary);
    if (summary !== this.#summary) return;

    setText(
      byId("sounding-title"),
      [
        `Sounding ${summary.sounding - (survey.first_sounding ?? 0)}`,
        `${kilometres(summary.distance_m)} km`,
        flight.passName(summary),
      ].join(" · "),
    );
    for (const chart of this.#charts) chart.plot.destroy();
    const [plots, facts] = [byId("sounding-plots"), byId("sounding-facts")];
    plots.replaceChildren();
    if (result instanceof Error) {
      this.#charts = [];
      return facts.replaceChildren(element("p", "", result.message));
    }
    facts.replaceChildren(...describe(summary, result, survey));
    this.#charts = [
      decay(plots, result, survey),
      ...(result.products ? posterior(plots, result.products, plainOf(result), survey) : []),
    ];
  }

  redraw() {
    for (const chart of this.#charts) chart.redraw();
  }
}

/** Columns over all gates in order of time, since moments overlap. Each maker gives one column a moment.
 * @param {Survey} survey @param {((gate: number) => number | null | undefined)[]} makers */
function byTime({ moments }, makers) {
  const gates = moments
    .flatMap(({ gate_delays_s }, moment) => gate_delays_s.map((delayS) => ({ moment, ms: 1000 * delayS })))
    .map((gate, index) => ({ ...gate, index }))
    .sort((a, b) => a.ms - b.ms);
  const columns = moments.flatMap((_, moment) =>
    makers.map((make) => gates.map((gate) => (gate.moment === moment ? (make(gate.index) ?? null) : null))),
  );
  return [gates.map((gate) => gate.ms), ...columns];
}

/** @param {HTMLElement} host @param {Result} result @param {Survey} survey */
function decay(host, { gates, products }, survey) {
  const key = legend([
    ...survey.moments.map(({ name }, moment) => /** @type {[string, string]} */ ([`dot ${momentInk(moment)}`, name])),
    ["hollow ip", "negative"],
    ["band", "90% predictive"],
  ]);
  const box = figureBox(host, "Decay", key);
  box.className = "decay";
  const kneePv = span(survey.moments.flatMap((moment) => moment.additive_noise ?? []))[0] || 1e-3;
  const predictive = products?.predictive;
  const columns = byTime(survey, [
    (gate) => predictive?.p95[gate],
    (gate) => predictive?.p05[gate],
    (gate) => predictive?.p50[gate],
    (gate) => ((gates[gate] ?? -1) >= 0 ? gates[gate] : null),
    (gate) => ((gates[gate] ?? 1) < 0 ? gates[gate] : null),
  ]);
  const chart = new Chart(box, {
    x: TIME,
    y: signedLogarithmic(`Gates (${gateUnit(survey.moments)})`, () => kneePv),
    traces: survey.moments.flatMap((_, moment) => [
      { ink: "trace", width: 0, bandToNext: true, unbroken: true },
      { ink: "trace", width: 0, unbroken: true },
      { ink: "trace", width: 1.25, unbroken: true },
      { ink: momentInk(moment), width: 0, dots: "solid" },
      { ink: "ip", width: 0, dots: "hollow" },
    ]),
    under: (chart) => chart.level(0, ink("muted")),
  });
  const [low, high] = span(columns.slice(1).flat(), [-2 * kneePv, 2 * kneePv]);
  chart.show(logSpan(columns[0]), [2 * low, 2 * high], columns);
  return chart;
}

/** The posterior of plain layers alone, where the verdict rests on it. @param {Result} result */
const plainOf = ({ judgement, products }) => (judgement?.rests_on_plain ? products?.if_plain : undefined);

/** @param {HTMLElement} host @param {Products} products @param {Products["if_plain"]} plain @param {Survey} survey */
function posterior(host, products, plain, survey) {
  const box = figureBox(host, "Residuals");
  box.className = "fit";
  const residuals = new Chart(box, {
    x: TIME,
    y: { label: "σ", ticks: () => [0, 2, -2, 5, -5, 10, -10, 30, -30, 100, -100] },
    traces: survey.moments.map((_, moment) => ({ ink: momentInk(moment), width: 0, dots: "solid" })),
    under: (chart) => [-2, 0, 2].forEach((level) => chart.level(level, ink("muted"), level ? [4, 4] : [])),
  });
  const columns = byTime(survey, [(gate) => products.predictive.residuals[gate]]);
  const [low, high] = span(products.predictive.residuals, [-3, 3]);
  residuals.show(logSpan(columns[0]), [1.15 * low, 1.15 * high], columns);

  const edges = products.depth_edges_m;
  const powers = {
    label: "S/m",
    ticks: () => [0, -2, -4, 2, -6, -1, -3, 1],
    format: (/** @type {number} */ power) => figure(10 ** power),
  };
  return [
    residuals,
    againstDepth(
      figureBox(
        host,
        plain ? "Conductivity, if plain" : "Conductivity",
        legend([
          ["line text", "median"],
          ["dashed text", "90%"],
        ]),
      ),
      powers,
      (plain ?? products).log10_conductivity,
      edges,
    ),
    againstDepth(
      figureBox(host, "Chargeability"),
      { label: "Fraction", ticks: () => [0, 1, 0.5] },
      products.chargeability,
      edges,
    ),
    interfaces(figureBox(host, "Interfaces"), products.interface_probability, edges),
  ];
}

/** @param {HTMLElement} box @param {number[]} probabilities @param {number[]} edges */
function interfaces(box, probabilities, edges) {
  const chart = new Chart(box, {
    x: { label: "Probability", ticks: () => [0, 1, 0.5] },
    y: DEPTH,
    over(chart) {
      chart.context.fillStyle = ink("trace");
      probabilities.forEach((probability, cell) => fillCell(chart, [0, probability], edges, cell));
    },
  });
  chart.show([0, 1], span(edges));
  return chart;
}

/** @param {Chart} chart @param {Span} across @param {number[]} edges @param {number} cell */
function fillCell(chart, across, edges, cell) {
  const [left, right] = across.map((value) => Math.round(chart.x(value)));
  const [top, base] = [edges[cell], edges[cell + 1]].map((depthM) => Math.round(chart.y(depthM)));
  chart.context.fillRect(left, top, right - left, base - top);
}

/** @param {HTMLElement} box @param {import("./axes.js").Axis} x @param {DepthProfile} profile @param {number[]} edges */
function againstDepth(box, x, profile, edges) {
  const [low, high] = profile.density_range;
  /** @param {number[]} values @returns {Span[]} */
  const steps = (values) =>
    values.flatMap((value, cell) => [
      [value, edges[cell]],
      [value, edges[cell + 1]],
    ]);
  const chart = new Chart(box, {
    x,
    y: DEPTH,
    over(chart) {
      profile.density_percent.forEach((bins, cell) => {
        const width = (high - low) / bins.length;
        bins.forEach((percent, bin) => {
          chart.context.fillStyle = wash("trace", Math.min(1, Math.sqrt(percent / 70)));
          fillCell(chart, [low + bin * width, low + (bin + 1) * width], edges, cell);
        });
      });
      for (const edge of [profile.p05, profile.p95]) chart.stroke(steps(edge), ink("text"), 1, [3, 3]);
      chart.stroke(steps(profile.p50), ink("text"), 2);
      const { left, top, width, height } = chart.area;
      const doiPx = chart.y(profile.depth_of_investigation_m);
      chart.context.fillStyle = wash("panel", 0.6);
      chart.context.fillRect(left, doiPx, width, top + height - doiPx);
      chart.level(profile.depth_of_investigation_m, ink("muted"));
      const labelPx = Math.min(doiPx + 10, top + height - 8);
      chart.write(`DOI ${profile.depth_of_investigation_m.toFixed(0)} m`, left + width - 4, labelPx, ink("text"), {
        align: "right",
      });
    },
  });
  const margin = 0.02 * (high - low) || 0.5;
  chart.show([low - margin, high + margin], span(edges));
  return chart;
}

/** @param {number[]} probabilities @param {number} first the count that the first one stands for */
function likeliest(probabilities, first) {
  const most = Math.max(...probabilities);
  return probabilities.length > 0 && `${probabilities.indexOf(most) + first} (${Math.round(100 * most)}%)`;
}

/** @type {Record<string, string>} */
const EXPLANATIONS = {
  plain: "plain layers",
  chargeable: "chargeable layers",
  body: "a confined body",
  viscous: "viscous soil",
};

/** @param {Record<string, number>} probabilities */
const likelyExplanations = (probabilities) =>
  Object.entries(probabilities)
    .filter(([, probability]) => probability >= 0.005)
    .sort((a, b) => b[1] - a[1])
    .map(([name, probability]) => `${EXPLANATIONS[name] ?? name} ${Math.round(100 * probability)}%`)
    .join(", ");

/** @param {Summary} summary @param {Result} result @param {Survey} survey */
function describe(summary, result, survey) {
  const { findings, products, ip_doubt, effort, samples, explanations, non_chargeable_misfit, ip_depth_seen_m } =
    result;
  const decay = summary.flags.includes("body") && result.body_decay_constant_s;
  const { speed_m_per_s, tilt_deg } = summary.readings ?? {};
  const [topM, baseM] = survey.conductance_depth_range_m;
  const plain = plainOf(result);
  const tau = products?.time_constant_s;
  /** @type {[string, string | false | null | undefined][]} */
  const facts = [
    ["Not inverted", summary.not_inverted],
    ["ln BFIPD", evidence(summary)],
    ["IP in doubt", ip_doubt],
    ["Best explained by", explanations && likelyExplanations(explanations)],
    ["Decay constant", decay && milliseconds(decay)],
    ["IP would be seen to", ip_depth_seen_m != null && `${ip_depth_seen_m.toFixed(0)} m`],
    [`Conductance, ${topM} to ${baseM} m`, summary.conductance_s && interval(summary.conductance_s, " S")],
    ["With IP or a body allowed", plain && result.conductance_s && interval(result.conductance_s, " S")],
    ["Depth to a conductor", result.depth_to_conductor_m && interval(result.depth_to_conductor_m, " m")],
    ["True conductance", summary.truth && `${figure(summary.truth.conductance_s)} S`],
    ...Object.entries((plain ?? products)?.conductance_ranges_s ?? {}).map(
      ([name, range]) => /** @type {[string, string]} */ ([`Conductance, ${name}`, interval(range, " S")]),
    ),
    ["Misfit (χ² a gate)", summary.misfit !== undefined && figure(summary.misfit, 2)],
    ["Misfit without IP, any shape", non_chargeable_misfit != null && figure(non_chargeable_misfit, 2)],
    ["τ, if chargeable", tau && milliseconds(tau)],
    ["c, if chargeable", products?.frequency_exponent && interval(products.frequency_exponent, "")],
    ["Likeliest layers", products && likeliest(products.conductivity_layers, 1)],
    ["Chargeable layers", products && likeliest(products.chargeable_layers, 0)],
    ["Height", summary.height_m !== null && `${summary.height_m.toFixed(1)} m`],
    ["Inferred height", products?.inferred_height_m && interval(products.inferred_height_m, " m")],
    ["Elevation", summary.elevation_m != null && `${summary.elevation_m.toFixed(1)} m`],
    ["Speed", speed_m_per_s != null && `${speed_m_per_s.toFixed(1)} m/s`],
    ["Tilt", tilt_deg != null && `${tilt_deg.toFixed(1)}°`],
    ...birdFacts(summary),
    ["Easting", summary.easting !== null && `${summary.easting.toFixed(1)} m`],
    ["Northing", summary.northing !== null && `${summary.northing.toFixed(1)} m`],
    ["Fiducial", String(Number(summary.fiducial.toFixed(3)))],
    ["Samples", String(samples)],
    ["Effort", products && figure(effort, 2)],
  ];
  const pairs = facts.flatMap(([name, value]) =>
    value ? [element("div", "", element("dt", "", name), element("dd", "", value))] : [],
  );
  return [
    ...findings.map(({ flag, reason }) => element("p", "", chip(flag), " ", reason)),
    element("dl", "", ...pairs),
  ];
}

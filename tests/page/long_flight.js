// A made-up flight of any length as an event stream, since inverting 20,000 soundings would take hours.

import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";

const CELLS = 32;
const GATES = 45;
const range = (length, make) => Array.from({ length }, (_, index) => make(index));
const hundredths = (value) => Math.round(100 * value) / 100;
const depthEdges = range(CELLS + 1, (edge) => 400 * (edge / CELLS) ** 2);

/** Soundings 20 to 29 of every 400 are chargeable. */
export function summary(sounding, perLine) {
  const [pass, along] = [Math.floor(sounding / perLine), sounding % perLine];
  const ip = sounding % 400 >= 20 && sounding % 400 < 30;
  const jitter = (salt) => Math.sin(sounding * 12.9898 + salt * 78.233);
  const conductance = 3 + 2 * Math.sin(sounding / 17);
  return {
    sounding,
    pass,
    line: `L${pass}`,
    fiducial: 1.2 * sounding,
    distance_m: 15 + 30 * along,
    easting: 500_000 + 30 * (pass % 2 ? perLine - along : along),
    northing: 6_500_000 + 200 * pass + 10 * Math.sin(sounding / 9),
    height_m: 35,
    flags: ip ? ["ip"] : [],
    ln_bfipd: ip ? 20 + 8 * jitter(1) : -1.5 + jitter(1),
    ln_bfipd_se: 0.4,
    verdict: ip ? "ip" : "clear",
    ln_bfipd_is_lower_bound: false,
    conductance_s: { p05: 0.8 * conductance, p50: conductance, p95: 1.3 * conductance },
    misfit: 1,
    log10_conductivity: range(CELLS, (cell) => hundredths(-1.8 + Math.sin(cell / 5 + sounding / 40))),
    chargeability: range(CELLS, (cell) => (ip && cell < 12 ? 0.5 : 0.02)),
    conductivity_doi_m: 220 + 30 * jitter(2),
    chargeability_doi_m: 90 + 20 * jitter(3),
    residuals: range(GATES, (gate) => hundredths(1.4 * jitter(gate))),
  };
}

const event = (name, data) => `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;

const added = (insert) => ({ at: 0, remove: 0, insert });

const nextEvent = (sounding, perLine) =>
  event("soundings", { revision: sounding + 1, more: false, soundings: [summary(sounding, perLine)] });

const healthEvent = event("health", {
  level: "ok",
  checks: { daemon: "ok", link: "ok", data: "ok", pace: "ok", disk: "ok" },
  alarms: {},
  link: "udp 127.0.0.1:5000",
  link_errors: {},
  samples: 1000,
  data_age_s: 0.1,
  backlog: 1,
  delay_s: 1.4,
  effort: 1,
  disk_free_bytes: 5e10,
  warnings: [],
});

function openingEvents(count, perLine) {
  const soundings = range(count, (sounding) => summary(sounding, perLine));
  const alerts = range(Math.floor(count / 400), (index) => {
    const [start, peak, end] = [20, 25, 29].map((offset) => soundings[400 * index + offset]);
    return { flag: "ip", kind: "anomaly", line: start.line, pass: start.pass, start, peak, end, reason: "chargeable" };
  });
  const moments = [{ name: "Z", unit: "pV/(A m^4)", gate_delays_s: range(GATES, (gate) => 2e-5 * 1.15 ** gate) }];
  const survey = { system: "Made up", moments, ip_threshold: 3, conductance_depth_range_m: [0, 100] };
  const lengths = { planned_m: null, survey_m: 30 * count, accepted_m: 30 * count, to_fly_again_m: 0, remaining_m: 0 };
  const batches = range(Math.ceil(count / 250), (batch) => {
    const revision = Math.min(count, 250 * (batch + 1));
    return event("soundings", { revision, more: revision < count, soundings: soundings.slice(250 * batch, revision) });
  });
  return [
    event("hello", { run: "long" }),
    healthEvent,
    event("survey", { ...survey, depth_edges_m: depthEdges }),
    event("alerts", {
      alerts: added(alerts),
      anomalies: added([]),
      reflights: added([]),
      remaining: added([]),
      lengths,
    }),
    ...batches,
  ].join("");
}

/** Serves the page's sources and the flight; `addSounding` flies on, `list` adds to the lists, and `send` sends any event. */
export async function serveLongFlight(count, perLine) {
  const opening = openingEvents(count, perLine);
  const clients = new Set();
  const server = createServer(async (request, response) => {
    const name = new URL(request.url, "http://localhost").pathname.slice(1) || "live.html";
    if (name === "api/events") {
      response.writeHead(200, { "content-type": "text/event-stream" }).write(opening);
      return clients.add(response);
    }
    const content = await readFile(new URL(`../../src/web/page/${name}`, import.meta.url)).catch(() => null);
    const type = { js: "text/javascript", css: "text/css", svg: "image/svg+xml" }[name.split(".").pop()] ?? "text/html";
    response.writeHead(content ? 200 : 404, { "content-type": type }).end(content);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const push = (text) => clients.forEach((client) => client.write(text));
  const heartbeat = setInterval(() => push(healthEvent), 250);
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    addSounding: (sounding) => push(nextEvent(sounding, perLine)),
    send: (name, data) => push(event(name, data)),
    list({ alerts = [], anomalies = [], reflights = [] }) {
      const lists = { alerts: added(alerts), anomalies: added(anomalies), reflights: added(reflights) };
      push(event("alerts", { ...lists, remaining: added([]), lengths: { planned_m: null, accepted_m: 0 } }));
    },
    close() {
      clearInterval(heartbeat);
      server.close().closeAllConnections();
    },
  };
}

// The strip that answers the operator's questions at a glance, and the alarm above it.

import { byId, count, duration, figure, kilometres, setText, several, title } from "./dom.js";
import { groundTile } from "./headline.js";
import { targetTone } from "./targets.js";
import { tone } from "./theme.js";

/** @typedef {import("./headline.js").Tile} Tile */
/** @typedef {import("./flight.js").Flight} Flight */

/** The faults that are the pilot's to mend. The rest show under Data. */
const FLYING = ["height", "speed", "tilt", "off_line"];

/** @param {string} id @param {Tile} tile */
function setTile(id, [style, headline, detail]) {
  const [, strong, small] = byId(id).children;
  byId(id).className = `tile ${style}`;
  setText(strong, headline);
  setText(small, detail);
  byId(id).title = detail;
}

/** @param {Health} health @returns {Tile} */
function dataTile({ checks, data_age_s, link, link_fault, link_errors, samples, ended, stopping, aircraft }) {
  const errors = Object.entries(link_errors).flatMap(([kind, total]) => (total ? [`${count(total)} ${kind}`] : []));
  const detail = `${link}\n${errors.join(", ") || `${count(samples)} samples, no errors`}`;
  if (ended) return ["idle", "Flight ended", detail];
  if (stopping) return ["warning", "Stopping", `No longer recording · ${detail}`];
  if (link_fault) return ["alarm", "Link fault", detail];
  if (data_age_s === null) return ["warning", "Waiting for data", detail];
  if (checks.data === "alarm") return ["alarm", "No data", `${duration(data_age_s)} old · ${detail}`];
  const faults = aircraft?.faults.filter(({ flag }) => !FLYING.includes(flag)) ?? [];
  if (faults.length) return ["fault", faults.map(({ flag }) => title(flag)).join(", "), faults[0].reason];
  return [checks.link, checks.link === "ok" ? "Receiving" : "Link errors", `${duration(data_age_s)} old · ${detail}`];
}

/** @param {Health} health @returns {Tile} */
function flyingTile({ aircraft, ended, checks }) {
  if (!aircraft?.at || ended || checks.data !== "ok") return ["idle", "–", ""];
  const { height_m, readings, faults } = aircraft;
  /** @param {number | null | undefined} value @param {string} unit */
  const read = (value, unit) => (value == null ? [] : [`${value.toFixed(0)}${unit}`]);
  const lines = [
    [...read(readings.speed_m_per_s, " m/s"), ...read(readings.tilt_deg, "° tilt")],
    [...(readings.current_a ?? []).flatMap((amps) => read(amps, " A")), ...read(readings.off_line_m, " m off line")],
  ];
  const wrong = faults.filter(({ flag }) => FLYING.includes(flag));
  if (wrong.length) return ["fault", wrong.map(({ flag }) => title(flag)).join(", "), wrong[0].reason];
  return ["idle", read(height_m, " m")[0] ?? "No height", lines.map((line) => line.join(" · ")).join("\n")];
}

/** @param {Health} health @returns {Tile} */
function paceTile({ checks, backlog, delay_s, effort, ended }) {
  const detail = `Delay ${delay_s === null ? "–" : duration(delay_s)} · backlog ${count(backlog)}\nEffort ${figure(effort, 2)}`;
  if (ended || (checks.data !== "ok" && !backlog)) return ["idle", ended ? "Done" : "Idle", detail];
  return [checks.pace, { ok: "Keeping up", warning: "Behind", alarm: "Far behind" }[checks.pace], detail];
}

/** @param {Health} health @returns {Tile} */
function diskTile({ checks, disk_fault, disk_free_bytes, ended }) {
  const free = disk_free_bytes === null ? "" : `${figure(disk_free_bytes / 1e9)} GB free`;
  if (disk_fault) return ["alarm", "Not saving", free];
  return ended ? ["idle", "Saved", free] : [checks.disk, checks.disk === "ok" ? "Saving" : "Low", free];
}

/** @param {Lengths} lengths */
const acceptedWords = ({ accepted_m, planned_m }) =>
  `${kilometres(accepted_m)}${planned_m === null ? "" : ` of ${kilometres(planned_m)}`} km accepted`;

/** Green only when the ledger has accepted all that there is to fly. A dismissal accepts no track.
 * @param {Flight} flight @param {boolean} isKeepingUp some faults show only in the inversions @returns {Tile} */
function reflightTile({ reflights, remaining, skipped, lengths, isFinished }, isKeepingUp = true) {
  const wanted = reflights.filter(({ decision }) => decision !== "dismissed");
  const faults = wanted.filter(({ kind }) => kind === "fault").length;
  const notBegun = remaining.filter(({ state }) => state === "not_begun").length;
  const facts = [
    lengths.to_fly_again_m > 0 && `${kilometres(lengths.to_fly_again_m)} km faulty`,
    skipped.length > 0 && `${count(skipped.length)} skipped`,
    notBegun > 0 && `${count(notBegun)} not begun`,
    wanted.length > faults && `${count(wanted.length - faults)} worth infill`,
  ].filter(Boolean);
  // In flight the tile is narrow, and the list has the rest.
  const detail = isFinished ? facts.join(" · ") : `${acceptedWords(lengths)}\n${facts.slice(0, 2).join(" · ")}`;
  if (faults + skipped.length) return ["fault", several(faults + skipped.length, "stretch", "stretches"), detail];
  if (lengths.to_fly_again_m > 0) return ["idle", "All dismissed", detail];
  const isComplete = isKeepingUp && lengths.accepted_m > 0 && lengths.remaining_m === 0;
  return isComplete ? ["ok", "Nothing", detail] : ["idle", "None so far", detail];
}

/** @param {Health} health @returns {import("./attention.js").Alarms} */
const alarmsOf = ({ alarms, data_age_s }) => ({
  ...alarms,
  ...(alarms.data && { data: `${alarms.data} for ${duration(data_age_s ?? 0)}` }),
});

/** The strip of `view`, which has no daemon to report on.
 * @param {Flight} flight */
export function showSurvey(flight) {
  const { alerts, lengths, survey } = flight;
  const flights = survey.flights ?? [];
  const names = flights.length > 3 ? several(flights.length, "flight") : flights.map(({ name }) => name).join(", ");
  const flown = `${kilometres(lengths.survey_m)} km flown · ${names}`;
  setTile("flown", ["idle", acceptedWords(lengths), `${flown}\n${survey.system}`]);

  const targets = flight.anomalies.filter(({ kind }) => kind !== "culture");
  const found = alerts.filter(({ kind }) => kind === "anomaly").map(({ flag }) => flag);
  const kinds = [...new Set(found)].map(
    (flag) => `${title(flag)} ${count(found.filter((one) => one === flag).length)}`,
  );
  // A plate can be a target without an alert, and a short alert is no target.
  const lesser = found.length ? several(found.length, "alert") : "No anomaly";
  const headline = targets.length ? several(targets.length, "target") : lesser;
  // IP's colour and symbol mean IP alone, so any other urgent target lends its own.
  const urgent = targets.find(({ priority }) => priority === 1);
  const style = found.includes("ip") ? tone("ip") : urgent ? targetTone(urgent) : "idle";
  setTile("ground", [style, headline, kinds.length ? `Alerts: ${kinds.join(" · ")}` : ""]);
  setTile("refly", reflightTile(flight));
}

/** @param {Flight} flight @param {Health | undefined} health @param {string | undefined} lost why @param {boolean} stale */
function showFlight(flight, health, lost, stale) {
  // A daemon that is still reading its flight folder names no link yet, and its lists are not yet whole.
  const known = !lost && health?.link;
  /** @type {Tile} */
  const unknown = ["idle", "Unknown", ""];
  setTile("data", known ? dataTile(health) : lost ? ["alarm", lost, ""] : unknown);
  setTile("flying", known ? flyingTile(health) : unknown);
  setTile("pace", known ? paceTile(health) : unknown);
  setTile("disk", known ? diskTile(health) : unknown);
  const ground = groundTile(flight.passes.at(-1)?.soundings ?? [], flight.alerts, flight.survey);
  setTile("ground", stale ? ["idle", "Unknown", flight.newest ? `Last: ${ground[1]}` : ""] : ground);
  setTile("refly", health?.link ? reflightTile(flight, health.checks.pace === "ok") : unknown);
}

/** Returns the alarms that last.
 * @param {Flight} flight @param {Health | undefined} health @param {import("./feed.js").Outage | null} outage
 * @param {string[]} warnings the page's own */
export function showStatus(flight, health, outage, warnings) {
  const lost = outage?.name ?? (health?.checks.daemon === "alarm" ? "No daemon" : undefined);
  const stale = Boolean(lost) || health?.checks.data === "alarm";
  // A daemon that has restarted has results, but no data of its own yet.
  if (!flight.isFinished) showFlight(flight, health, lost, stale || (health?.data_age_s === null && flight.size > 0));
  const hasViewStopped = flight.isFinished && outage?.name === "No daemon";
  const words = hasViewStopped ? "aipwatch view has stopped. Start it again to go on." : outage?.words;
  const alarms = words ? { daemon: words } : health ? alarmsOf(health) : {};
  const alarm = Object.values(alarms).join("  ·  ");
  setText(byId("alarm"), alarm);
  setText(byId("warnings"), [...warnings, ...(health?.warnings ?? [])].join("  ·  "));
  document.body.classList.toggle("stale", stale);
  document.body.classList.toggle("lost", Boolean(lost));
  document.title = alarm ? "ALARM · aipwatch" : "aipwatch";
  return alarms;
}

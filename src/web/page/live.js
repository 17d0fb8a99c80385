// The page of `run`, `demo` and `view`: follows the feed, and draws what changed once a frame.

import { act, decide, refusals } from "./actions.js";
import { Attention } from "./attention.js";
import { keepAwake } from "./awake.js";
import { birdPanels, hasBird } from "./bird.js";
import { Details } from "./details.js";
import { byId, count, element, offerChoice, setText } from "./dom.js";
import { address, Feed } from "./feed.js";
import { Flight, fromRow } from "./flight.js";
import { instruments } from "./instruments.js";
import { offerEnlarging, revealPlots } from "./layout.js";
import { showAlerts, showReflights, showRemaining } from "./lists.js";
import { PlanMap } from "./map.js";
import { MarkBox } from "./marks.js";
import { groundPanels } from "./panels.js";
import { Profile } from "./profile.js";
import { ribbon } from "./ribbon.js";
import { SoundingView } from "./sounding.js";
import { showStatus, showSurvey } from "./status.js";
import { setTheme } from "./theme.js";
import { showTargets } from "./targets.js";

/** A young line's axis grows in steps of this, not with every sounding. */
const GROWTH_M = 500;

const flight = new Flight();
const soundingView = new SoundingView();
const markBox = new MarkBox(flight, act);
const details = new Details(flight, redraw);
const map = new PlanMap(byId("map"), flight, (sounding) => (tab === "map" ? turnTo(sounding, false) : open(sounding)));
const lineMenu = /** @type {HTMLSelectElement} */ (byId("line"));
const targetSheet = /** @type {HTMLDialogElement} */ (byId("targets-sheet"));
/** @type {{ plots: Profile, survey: Survey, layout: string } | undefined} */
let profile;
/** @type {Health | undefined} */
let health;
/** @type {Attention | undefined} */
let attention;
/** The pass and the place that the operator has turned to; null follows the aircraft.
 * @type {{ pass: number, centreM: number } | null} */
let held = null;
/** @type {Summary | undefined} */
let picked;
let isOpen = false;
let tab = "ground";
let hang = true;
let hasElevation = false;
let widthM = 10_000;
let drawPending = false;
/** The soundings of a finished survey are still arriving. */
let isLoading = false;

const shownPass = () =>
  held ? flight.pass(held.pass) : flight.isFinished ? flight.firstTellingPass() : flight.passes.at(-1);

/** @returns {Span} */
function shownWindow() {
  const soundings = shownPass()?.soundings ?? [];
  const endM = soundings.at(-1)?.distance_m ?? 0;
  const firstM = flight.isFinished ? Math.max(0, (soundings[0]?.distance_m ?? 0) - 30) : 0;
  const lastM = flight.isFinished ? endM + 30 : GROWTH_M * Math.max(2, Math.floor(endM / GROWTH_M + 1.05));
  if (lastM - firstM <= widthM) return [firstM, lastM];
  const lastStartM = Math.max(firstM, endM - 0.97 * widthM);
  const wantedM = held ? held.centreM - widthM / 2 : flight.isFinished ? firstM : lastStartM;
  const startM = Math.min(Math.max(firstM, wantedM), lastStartM);
  return [startM, startM + widthM];
}

/** The plots of the tab on show, made again when the tab, the system or the kind of section changes.
 * @param {Pass | undefined} pass */
function plotsFor(pass) {
  const [survey, withTruth] = [flight.surveyOf(pass), flight.truth.length > 0];
  // Outlines do not say, so the plots stay as they are until the summaries come.
  if (pass?.soundings.some((sounding) => !sounding.is_outline)) {
    hasElevation = pass.soundings.some((sounding) => sounding.elevation_m != null);
    byId("bird").hidden = tab !== "bird" && !pass.soundings.some(hasBird);
  }
  byId("hang").hidden = !hasElevation || !["ground", "map"].includes(tab);
  const layout = `${tab} ${hang && hasElevation}`;
  if (profile?.survey === survey && profile.layout === layout) return profile.plots;
  const ground = groundPanels(survey, withTruth, hang && hasElevation);
  const panels = {
    instruments: Object.values(instruments(survey)).flat(),
    bird: birdPanels(),
    map: [ground.conductivity],
  }[tab];
  const alerts = ribbon(withTruth ? ["Ground", "Faults", "Truth"] : ["Ground", "Faults"]);
  profile?.plots.destroy();
  const plots = new Profile(byId("profile"), [alerts, ...(panels ?? Object.values(ground))], {
    onPick: open,
    onPan: pan,
  });
  profile = { plots, survey, layout };
  return plots;
}

function draw() {
  drawPending = false;
  if (isLoading || !flight.survey.moments.length) return;
  const pass = shownPass();
  picked &&= flight.find(picked.pass, picked.sounding) ?? picked;
  const { soundings, thinning } = plotsFor(pass).show(flight, pass, shownWindow(), picked);
  details.need(soundings, thinning);
  if (picked) details.need([picked], 1);
  map.show(pass, picked, !flight.isFinished);
  soundingView.show(isOpen ? picked : undefined, flight);

  if (lineMenu.length !== flight.passes.length) {
    lineMenu.replaceChildren(...flight.passes.map((pass) => element("option", "", flight.passName(pass))));
    showLists();
  }
  const index = pass ? flight.passes.indexOf(pass) : -1;
  if (lineMenu.selectedIndex !== index) lineMenu.selectedIndex = index;
  byId("follow").setAttribute("aria-pressed", String(!held));
  setText(byId("follow"), held ? "Back to live" : "Live");
  setText(byId("survey"), `${count(flight.size)} soundings`);
  byId("survey").title = flight.surveyOf(pass).system;
}

function redraw() {
  if (!drawPending) requestAnimationFrame(draw);
  drawPending = true;
}

/** @param {Summary | undefined} sounding @param {boolean} inFull opens its own plots over those of the line */
function turnTo(sounding, inFull) {
  [picked, isOpen] = [sounding, inFull && Boolean(sounding)];
  targetSheet.close();
  if (sounding) held = { pass: sounding.pass, centreM: sounding.distance_m };
  if (sounding) map.reveal(sounding);
  redraw();
}

/** @param {Summary | undefined} sounding */
function open(sounding) {
  turnTo(sounding, true);
}

/** @param {number} steps */
function step(steps) {
  const soundings = flight.pass(picked?.pass)?.soundings ?? [];
  const from = picked?.sounding ?? NaN;
  const next =
    steps > 0
      ? soundings.find(({ sounding }) => sounding > from)
      : soundings.findLast(({ sounding }) => sounding < from);
  if (next) turnTo(next, isOpen);
}

/** Closing a sounding on the line being flown goes back to live, so that a glance never leaves the plots frozen. */
function close() {
  const { newest, isFinished } = flight;
  if (!isFinished && newest && picked?.pass === newest.pass && shownWindow()[1] >= newest.distance_m) held = null;
  turnTo(isFinished ? picked : undefined, false);
}

/** @param {number} metres */
function pan(metres) {
  const [pass, [startM, endM]] = [shownPass(), shownWindow()];
  if (pass) held = { pass: pass.pass, centreM: (startM + endM) / 2 + metres };
  redraw();
}

/** From a list. @param {Summary | undefined} sounding */
function goTo(sounding) {
  revealPlots();
  turnTo(sounding, tab !== "map");
}

/** @param {Remaining} piece */
function showOnMap({ start, bends, end }) {
  revealPlots();
  chooseTab("map");
  map.closeOn([start, ...bends, end]);
}

/** The cards are made only while they are on show. */
function offerTargets() {
  byId("targets-open").hidden = !flight.anomalies.length;
  setText(byId("targets-open"), `Targets: ${flight.anomalies.length}`);
  showTargets(byId("targets"), targetSheet.open ? flight.anomalies : [], flight, (crossing) =>
    goTo(flight.middleOf(crossing)),
  );
}
byId("targets-open").onclick = () => {
  revealPlots();
  targetSheet.show();
  offerTargets();
};
byId("targets-close").onclick = () => targetSheet.close();
for (const link of targetSheet.querySelectorAll("a")) link.href = address(`api/${link.download}`);

function showLists() {
  if (isLoading) return;
  flight.findUnacknowledged();
  showAlerts(byId("alerts"), flight, goTo, (mark) => markBox.open(mark));
  showReflights(byId("reflights"), flight, goTo, showOnMap, (reflight, choice) => decide(reflight, choice, showLists));
  showRemaining(byId("remaining"), flight, showOnMap);
  byId("plan").hidden = flight.lengths.planned_m === null;
  byId("unplaced").hidden = [...flight.reflights, ...flight.skipped].every(({ start }) => start.latitude !== null);
  if (flight.isFinished) showSurvey(flight);
  redraw();
}

const chooseTab = offerChoice(byId("tabs"), (value) => {
  tab = document.body.dataset.tab = value;
  (tab === "map" ? byId("profile") : byId("reflight-card")).before(byId("map"));
  isOpen = false;
  targetSheet.close();
  redraw();
});
const chooseWidth = offerChoice(byId("widths"), (value) => {
  widthM = Number(value);
  redraw();
});

const feed = new Feed({
  restart() {
    // `view` comes back with the same folders, as a rule, so the page stays where it was.
    [held, picked] = [flight.isFinished ? (held ?? { pass: shownPass()?.pass ?? 0, centreM: 0 }) : null, undefined];
    flight.clear();
    lineMenu.replaceChildren();
  },
  hello() {
    [flight.alerts, flight.anomalies, flight.reflights, flight.remaining] = [[], [], [], []];
    offerTargets();
    showLists();
  },
  truth: (truth) => (flight.truth = truth),
  survey(survey) {
    flight.setSurvey(survey);
    document.body.classList.toggle("finished", flight.isFinished);
    if (!flight.isFinished && !attention) {
      attention = new Attention(flight, act);
      keepAwake(byId("awake"));
    }
    showLists();
  },
  soundings({ soundings, more }) {
    for (const summary of soundings) flight.add(summary);
    if (!more) redraw();
  },
  outlines({ rows, more }) {
    for (const row of rows) flight.add(fromRow(row));
    isLoading = more;
    setText(byId("survey"), "Loading…");
    if (more) return;
    details.forget();
    if (!flight.pass(held?.pass)) {
      held = null;
      chooseWidth("Infinity");
      const isMapped = flight.passes.length > 1 && flight.passes.some(({ soundings }) => soundings[0].easting !== null);
      if (isMapped) chooseTab("map");
    }
    showLists();
  },
  crew(log) {
    flight.crew = log;
    markBox.show();
    showLists();
  },
  alerts({ alerts, anomalies, reflights, remaining, lengths }) {
    flight.anomalies.splice(anomalies.at, anomalies.remove, ...anomalies.insert);
    if (anomalies.remove || anomalies.insert.length) offerTargets();
    flight.alerts.splice(alerts.at, alerts.remove, ...alerts.insert);
    flight.reflights.splice(reflights.at, reflights.remove, ...reflights.insert);
    flight.remaining.splice(remaining.at, remaining.remove, ...remaining.insert);
    flight.lengths = lengths;
    showLists();
  },
  health: (latest) => (health = latest),
});
setInterval(() => {
  const isUnderway = !feed.outage && health?.checks.data === "ok" && !health.ended;
  const isBehind = Boolean(health?.backlog);
  if (isUnderway !== flight.isUnderway || isBehind !== flight.isBehind) {
    Object.assign(flight, { isUnderway, isBehind });
    showLists();
  }
  const alarms = showStatus(flight, health, feed.outage, refusals());
  if (!flight.isFinished) attention?.show(alarms);
}, 250);

offerEnlarging();
lineMenu.onchange = () => {
  [held, picked] = [{ pass: flight.passes[lineMenu.selectedIndex].pass, centreM: 0 }, undefined];
  redraw();
};
byId("follow").onclick = () => {
  held = null;
  open(undefined);
};
byId("hang").onclick = () => {
  hang = !hang;
  byId("hang").setAttribute("aria-pressed", String(hang));
  redraw();
};
byId("previous").onclick = () => step(-1);
byId("next").onclick = () => step(1);
byId("close").onclick = close;
document.onkeydown = ({ key, target }) => {
  if (key === "Escape") return markBox.isOpen ? markBox.close() : targetSheet.open ? targetSheet.close() : close();
  if (target instanceof HTMLInputElement) return;
  if (key === "ArrowLeft" || key === "ArrowRight") step(key === "ArrowLeft" ? -1 : 1);
};
for (const link of byId("reflight-card").querySelectorAll("a")) link.href = address(`api/${link.download}`);

/** @param {boolean} day */
function light(day) {
  setTheme(day ? "day" : "night");
  setText(byId("theme"), day ? "Night" : "Day");
  byId("theme").onclick = () => {
    history.replaceState(null, "", day ? "#night" : "#day");
    light(!day);
  };
  soundingView.redraw();
  redraw();
}
light(location.hash === "#day");

// The page of a flight: `demo` and `run`.

import assert from "node:assert/strict";
import { readFile, utimes } from "node:fs/promises";
import { test } from "node:test";
import { pathToFileURL } from "node:url";

import { LAPTOP, TABLET } from "./browser.js";
import { daemon, simulate } from "./flying.js";
import {
  MARKUP,
  PAGE,
  assertFits,
  assertNoMarkupRan,
  clickAt,
  colourAt,
  draws,
  gatherWords,
  open,
  scratch,
  shows,
} from "./harness.js";
import { serveLongFlight, summary } from "./long_flight.js";
import { start, until } from "./program.js";

const { config, rows } = await simulate("sim", ["--lines", "1", "--length", "1500", "--fault", "dead"]);
for (const row of rows) row.line = MARKUP;

test("the demo shows its four alerts, and a click opens the sounding under it", async (t) => {
  const demo = start(["demo", "--speed", "20", "--effort", "0.1", "--http", "127.0.0.1:0"]);
  t.after(demo.kill);
  const url = await demo.says(PAGE);
  const page = await open(t, url);
  await shows(page, "#data", "Flight ended");
  await shows(page, "#survey", /\b11\d soundings/);
  const { alerts } = await (await fetch(`${url}api/alerts`)).json();
  await until(async () => (await page.locator("#alerts .chip").count()) === alerts.length);
  // The newest come first, and the plate's soundings may pass for a body too.
  const chips = await page.locator("#alerts .chip").allTextContents();
  assert.deepEqual(chips.slice(-4), ["▲ Noise", "● Conductor", "◆ IP", "★ Body"]);
  assert.ok(chips.slice(0, -4).every((chip) => chip === "★ Body"));
  await page.getByText("Targets: 5").waitFor();
  await shows(page, "#refly", "1 stretch");
  assert.equal(await page.locator("#alarm").isVisible(), false);

  // The axis runs to 4 km, and the chargeable body lies from 0.5 to 0.8 km.
  const [inBody, pastTheEnd] = await Promise.all(
    [0.16, 0.99].map((across) => colourAt(page, ".conductivity", across, 0.1)),
  );
  assert.deepEqual([inBody[3], pastTheEnd[3]], [255, 0]);
  await clickAt(page, ".chargeability", 645 / 4000);
  await shows(page, "#sounding-title", "Sounding 21 ");
  const result = await (await fetch(`${url}api/soundings/21`)).json();
  await shows(page, "#sounding-facts", result.findings[0].reason);
  await shows(page, "#sounding-facts", `${Number(result.conductance_s.p50.toPrecision(3))} S`);
  assert.equal(await page.locator("#sounding canvas").count(), 5);
  await page.keyboard.press("ArrowRight");
  await shows(page, "#sounding-title", "Sounding 22 ");
  await page.click("#close");
  await page.click("#alerts .row:has(.conductor)");
  await shows(page, "#sounding-facts .chip", "Conductor");
  await page.keyboard.press("Escape");
  await shows(page, "#follow", /^Live$/);

  const [download] = await Promise.all([page.waitForEvent("download"), page.click("[download='reflight.gpx']")]);
  // The run-ins of the bodies overlap, so they share a route on either side. The plate has two, and the fault one.
  assert.equal((await readFile(await download.path(), "utf8")).match(/<rtept /g).length, 10);

  for (const viewport of [TABLET, { width: 1024, height: 768 }, LAPTOP]) {
    await page.setViewportSize(viewport);
    const { scrollWidth, scrollHeight } = await page.evaluate(() => {
      const { scrollWidth, scrollHeight } = document.documentElement;
      return { scrollWidth, scrollHeight };
    });
    assert.deepEqual({ width: scrollWidth, height: scrollHeight }, viewport, "everything fits without scrolling");
    await assertFits(page);
  }
  demo.signal("SIGINT");
  assert.equal(await demo.status, 0);
});

test("a line name stays text, and stale data, a hung daemon and a dead one are each an alarm that clears", async (t) => {
  const first = await daemon(t, config, "flight");
  const page = await open(t, first.url);
  await shows(page, "#data", "Waiting for data");
  await first.send(rows.slice(0, -60));
  for (const selector of ["#line", "#alerts", "#reflights"])
    await until(async () => (await page.textContent(selector)).includes(MARKUP));
  await page.click("#alerts .row");
  await shows(page, "#sounding-title", MARKUP);
  await assertNoMarkupRan(page);

  await shows(page, "#alarm", "NO DATA for");
  await shows(page, "#ground strong", "Unknown");
  assert.equal((await fetch(`${first.url}health`)).status, 503);

  // A stopped process keeps its sockets open, so only the silence gives it away.
  first.signal("SIGSTOP");
  await shows(page, "#alarm", "DAEMON LOST");
  await shows(page, "#pace strong", "Unknown");
  first.signal("SIGCONT");
  await shows(page, "#alarm", "NO DATA for");

  await first.kill();
  await shows(page, "#alarm", "DAEMON LOST");
  const second = await daemon(t, config, "flight", { http: new URL(first.url).host });
  await shows(page, "#data", "Waiting for data");
  const cleared = page.locator("body:not(.stale) #data", { hasText: / old / }).waitFor();
  await second.send(rows.slice(-60));
  await cleared;
  // The results of the first run come in an answer of their own.
  async function stored() {
    const numbers = new Set();
    for (let answer = { revision: 0, more: true }; answer.more;) {
      answer = await (await fetch(`${second.url}api/soundings?after=${answer.revision}`)).json();
      for (const { sounding } of answer.soundings) numbers.add(sounding);
    }
    return numbers.size;
  }
  await until(
    async () => (await stored()) >= 50 && (await page.textContent("#survey")).startsWith(`${await stored()} soundings`),
  );
});

test("the data keep their age through a restart", async (t) => {
  const first = await daemon(t, config, "aged");
  await first.send(rows.slice(0, 30));
  await until(async () => (await first.ask("api/soundings")).soundings.length);
  await first.kill();
  const hourAgo = new Date(Date.now() - 3_600_000);
  await utimes(scratch("aged", "samples.bin"), hourAgo, hourAgo);
  const page = await open(t, (await daemon(t, config, "aged")).url);
  await shows(page, "#alarm", "NO DATA");
  assert.match(await page.textContent("#alarm"), /NO DATA for 6\d min/);
});

test("a daemon that finishes its backlog says that it is stopping, and raises no alarm for the silence", async (t) => {
  // Its backlog must outlast the five seconds after which silence is an alarm.
  const long = await simulate("backlog", ["--lines", "1", "--length", "12000"]);
  const run = await daemon(t, long.config, "stopped", { effort: 1000 });
  const page = await open(t, run.url);
  await shows(page, "#data", "Waiting for data");
  await run.send(long.rows);
  run.signal("SIGINT");
  await shows(page, "#data", "Stopping");
  const health = await until(async () => {
    const health = await run.ask("health");
    return health.data_age_s > 5.5 && health;
  });
  assert.deepEqual([health.checks.data, health.alarms.data], ["warning", undefined]);
  assert.doesNotMatch(await page.textContent("#attention"), /NO DATA/);
});

/** As Safari on an iPad behaves towards a page on another machine. */
function asRemoteIpad() {
  delete Navigator.prototype.wakeLock;
  navigator.audioSession = { type: "auto" };
}

test("the page passes its token on, says what is wrong with it, and does what it can on a remote iPad", async (t) => {
  const { url } = await daemon(t, config, "guarded", { env: { AIPWATCH_TOKEN: "cabin-tablet-1" } });
  const page = await open(t, url, { first: asRemoteIpad });
  await shows(page, "#alarm", "TOKEN MISSING");
  await page.goto(`${url}?token=cabin-tablet-2`);
  await shows(page, "#alarm", "WRONG TOKEN");
  await shows(page, "#data", "Wrong token");
  await page.goto(`${url}?token=cabin-tablet-1`);
  await shows(page, "#data", "Waiting for data");
  await shows(page, "#awake", "Screen may sleep");
  assert.equal(await page.evaluate(() => navigator.audioSession.type), "playback", "the silent switch is overruled");
});

/** Of five soundings of a made-up flight. */
function fault(flag, sounding) {
  const [start, end] = [sounding, sounding + 4].map((number) => summary(number, 1000));
  return { flag, kind: "fault", line: "L0", pass: 0, start, peak: start, end, reason: "made up" };
}

test("a fault's bar keeps its length while only one sounding in twenty is inverted", async (t) => {
  const flight = await serveLongFlight(0, 1000);
  t.after(flight.close);
  const page = await open(t, flight.url);
  await shows(page, "#survey", "0 soundings");
  for (let sounding = 0; sounding <= 80; sounding += 20) flight.addSounding(sounding);
  flight.list({ alerts: [fault("noise", 40)] });
  await shows(page, "#survey", "5 soundings");
  // The axis runs to 2.5 km, and the fault from 1,200 to 1,350 m.
  const isBar = async (metres) => (await colourAt(page, ".ribbon", metres / 2500, 0.45))[3] === 255;
  await until(() => isBar(1275));
  assert.deepEqual(await Promise.all([1170, 1210, 1340, 1380].map(isBar)), [false, true, true, false]);
});

test("an alert at the very start of a line has one distance, without a sign", async (t) => {
  const flight = await serveLongFlight(10, 1000);
  t.after(flight.close);
  const page = await open(t, flight.url);
  await shows(page, "#survey", "10 soundings");
  const at = (distance_m) => ({ ...summary(0, 1000), distance_m });
  flight.list({ alerts: [{ ...fault("timing", 0), start: at(-1), end: at(2) }] });
  assert.equal(await page.textContent("#alerts .extent"), "0.00 km");
});

test("the strip says which gate is bad", async (t) => {
  const flight = await serveLongFlight(10, 1000);
  t.after(flight.close);
  const page = await open(t, flight.url);
  await shows(page, "#survey", "10 soundings");
  const reason = "gate 12 of 45 reads 10.1 standard deviations high, and its neighbours do not";
  flight.list({ alerts: [{ ...fault("bad_gate", 5), reason }] });
  await shows(page, "#ground", "Bad gate");
  assert.equal(await page.textContent("#ground small"), reason);
  for (const size of [LAPTOP, TABLET]) {
    await page.setViewportSize(size);
    await assertFits(page);
  }
});

test("infill over two targets names both", async (t) => {
  const flight = await serveLongFlight(100, 1000);
  t.after(flight.close);
  const page = await open(t, flight.url);
  await shows(page, "#survey", "100 soundings");
  const [start, end] = [summary(20, 1000), summary(60, 1000)];
  const run = { kind: "anomaly", rank: 0, priority: 1, line: "L0", pass: 0, start, end, length_m: 1200, flags: ["ip"] };
  const reason = "a new line 100 m north of this one, over target 1: chargeable; and over target 2: a conductor";
  flight.list({ reflights: [{ ...run, first_fiducial: 24, last_fiducial: 72, reason, anomalies: [1, 2] }] });
  assert.match(await page.textContent("#reflights small"), /north of this one, over targets 1, 2 · IP/);
});

test("a wire is on the map, whose grid has no label cut off, and a turn is not called a line", async (t) => {
  const flight = await serveLongFlight(100, 100);
  t.after(flight.close);
  const page = await open(t, flight.url, { first: gatherWords });
  await shows(page, "#survey", "100 soundings");
  const at = summary(50, 100);
  const turning = { ...summary(100, 100), line: "turn" };
  flight.send("soundings", { revision: 101, more: false, soundings: [turning] });
  flight.list({
    alerts: [{ ...fault("noise", 100), line: "turn", pass: 1 }],
    anomalies: [{ number: 1, kind: "culture", crossings: [{ ...at, start: at, end: at }] }],
  });
  await draws(page, "×");
  await until(async () => (await page.locator("#line option").allTextContents()).join() === "Line L0,Turn");
  assert.equal(await page.locator("#alerts b").evaluate((name) => getComputedStyle(name, "::before").content), "none");

  // Each line of the grid passes the edge in turn.
  const { x, y } = await page.locator("#map canvas").boundingBox();
  await page.mouse.move(x + 20, y + 100);
  await page.mouse.down();
  for (let right = 20; right < 300; right += 20) {
    await page.mouse.move(x + right, y + 100);
    await page.evaluate(() => new Promise(requestAnimationFrame));
  }
  const gridLabels = (set) => page.evaluate((set) => [...window[set]].filter((words) => / E$/.test(words)), set);
  assert.ok((await gridLabels("words")).length > 1);
  assert.deepEqual(await gridLabels("clipped"), []);
});

test("a sounding that waits for its inversion says so, and short faults keep their names", async (t) => {
  const flight = await serveLongFlight(300, 1000);
  t.after(flight.close);
  const page = await open(t, flight.url, { first: gatherWords });
  await shows(page, "#survey", "300 soundings");
  await page.click("#tabs >> text=Instruments");
  flight.addSounding(380);
  const faults = [fault("saturated", 200), fault("altimeter", 210), fault("no_signal", 220), fault("spikes", 340)];
  flight.list({ alerts: faults });
  for (const words of ["▲ Saturated", "▲ Altimeter", "▲ No signal", "Waiting for the inversion"])
    await draws(page, words);

  await page.click("#alerts .row:has-text('Spikes')");
  await shows(page, "#sounding-title", "Sounding 340 ");
  await shows(page, "#sounding-facts", "waits for its inversion");
  const asked = page.waitForRequest(/api\/soundings\/340/);
  flight.addSounding(340);
  await asked;
});

test("20,000 soundings load, and the page goes on following, zooming and panning", async (t) => {
  const flight = await serveLongFlight(20_000, 20_001);
  t.after(flight.close);
  const page = await open(t, flight.url);
  await shows(page, "#survey", "20,000 soundings");
  flight.addSounding(20_000);
  await shows(page, "#survey", "20,001 soundings");

  await page.click("#widths >> text=All");
  await until(async () => (await colourAt(page, ".conductivity", 0.99, 0.1))[3] === 255);
  await page.click("#widths >> text=3 km");
  const { x, y } = await page.locator(".bfipd .u-over").boundingBox();
  await page.mouse.move(x + 50, y + 10);
  await page.mouse.down();
  await page.mouse.move(x + 500, y + 10, { steps: 3 });
  await page.mouse.up();
  await shows(page, "#follow", "Back to live");
  assert.equal(await page.locator("#sounding").isVisible(), false, "a drag is not a click");

  await page.click("#follow");
  await shows(page, "#follow", /^Live$/);

  // The newest alert peaks at sounding 19,625, and the view centres on it.
  await page.click("#alerts .row");
  await shows(page, "#sounding-title", "Sounding 19625 ");
  const [[redInBody], [, , , opacityBeside]] = await Promise.all(
    [0.51, 0.22].map((across) => colourAt(page, ".chargeability", across, 0.1)),
  );
  assert.ok(redInBody > 200 && opacityBeside < 255, `${redInBody} and ${opacityBeside}`);
});

/** Counts the notes that the page plays, and the wake locks that it asks for. */
function eavesdrop() {
  Object.assign(window, { notes: [], locks: 0 });
  const [play, request] = [OscillatorNode.prototype.start, WakeLock.prototype.request];
  OscillatorNode.prototype.start = function (when) {
    window.notes.push(this.type);
    play.call(this, when);
  };
  WakeLock.prototype.request = function (type) {
    window.locks++;
    return request.call(this, type);
  };
}

test("what the operator does on a tablet is heard, saved, kept through a restart and put in the report", async (t) => {
  const first = await daemon(t, config, "crewed");
  const page = await open(t, first.url, { viewport: TABLET, hasTouch: true, first: eavesdrop });
  const stored = async (name) => readFile(scratch("crewed", name), "utf8").catch(() => "");
  const hears = (wave) => page.waitForFunction((wave) => window.notes.includes(wave), wave);
  await shows(page, "#data", "Waiting for data");
  await page.tap("#tabs >> text=Instruments");
  await shows(page, "#sound", "Sound on");
  await page.waitForFunction(() => window.locks > 0);

  // The dead gate lasts, so it shows in the strip; the rows come slowly enough to keep the alarm away.
  const dead = rows.flatMap((row, index) => (Object.values(row).slice(-45).map(Number).includes(0) ? [index] : []));
  let sent = dead.at(-1) - 10;
  await first.send(rows.slice(0, sent));
  await shows(page, "#data.fault", "Dead");
  await shows(page, "#flying", /\d\d m25 m.s · \d° tilt\s200 A/);
  await shows(page, "#alerts .unseen", "Dead");
  await hears("triangle");
  await page.tap("#mark");
  const fiducial = Number(rows[sent - 1].fiducial).toFixed(1);
  await shows(page, "#note-place", `fiducial ${fiducial}`);
  await assertFits(page, 48);
  await page.fill("#note-text", MARKUP);
  await page.tap("#note-save");
  await page.locator("#note").waitFor({ state: "hidden" });
  await page.tap("#mark");
  await page.tap("#usual-notes >> text=Power line");
  await shows(page, "#alerts", "Power line");
  await page.locator("#note").waitFor({ state: "hidden" });
  await page.tap("#mark");
  await page.tap("#note-close");
  await page.locator("#note").waitFor({ state: "hidden" });
  await assertNoMarkupRan(page);

  // An alarm stays after its cause has gone, until it is acknowledged.
  await shows(page, "#attention", /^NO DATA/);
  await hears("square");
  const flowing = first.send(rows.slice(sent), 60);
  await shows(page, "#attention", "Was: NO DATA");
  await shows(page, "#data", "Receiving");
  await page.tap("#attention");
  await shows(page, "#attention", "Nothing new");
  await flowing;
  await page.tap("#sound");
  await shows(page, "#sound", "Sound off");
  await page.evaluate(() => (window.notes = []));
  await shows(page, "#attention", /^NO DATA/);
  assert.deepEqual(await page.evaluate(() => window.notes), []);

  await page.tap('#reflights >> text="Dismiss"');
  await shows(page, "#refly.idle", "All dismissed");
  await until(async () => !(await stored("reflight.csv")).includes("dead"));
  await page.tap('#reflights >> text="Undo"');
  await until(async () => (await stored("reflight.csv")).includes("dead"));
  await page.tap('#reflights >> text="Accept"');
  await until(
    async () => (await stored("crew.json")).includes("accepted") && (await stored("reflight.csv")).includes("dead"),
  );

  await first.kill();
  await page.tap("#mark");
  await shows(page, "#warnings", "Not saved");
  const second = await daemon(t, config, "crewed");
  const again = await open(t, second.url);
  await shows(again, "#reflights", "Accepted");
  await shows(again, "#alerts", "Mark 3");
  assert.equal(await again.locator("#alerts .unseen:has(.fault)").count(), 0);
  await second.kill();

  const qa = start(["qa", scratch("crewed"), "--out", scratch("qa"), "--effort", "0.01"]);
  assert.equal(await qa.status, 1, qa.output());
  const report = await open(t, pathToFileURL(scratch("qa", "qa.html")).href);
  await shows(report, "#verdict", "FAIL");
  for (const words of [MARKUP, "Power line", fiducial, "NO DATA"]) await shows(report, "#crew td", words);
  for (const words of [MARKUP, "Accepted by the crew"]) await shows(report, "#reflights td", words);
  await shows(report, "#alerts td", "Acknowledged in flight");
  assert.equal(await report.textContent("#line"), `Line ${MARKUP}`);
  await until(async () => (await colourAt(report, ".conductivity", 0.3, 0.1))[3] === 255);
  await assertNoMarkupRan(report);
});

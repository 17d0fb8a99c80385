// What is accepted, skipped and still to fly: in flight, in `view` and in the report.

import assert from "node:assert/strict";
import { readFile, writeFile } from "node:fs/promises";
import { test } from "node:test";
import { pathToFileURL } from "node:url";

import { daemon, simulate } from "./flying.js";
import { PAGE, assertFits, open, pixelsIn, scratch, shows } from "./harness.js";
import { start, until } from "./program.js";

const { config, rows } = await simulate("sim", ["--lines", "3", "--length", "1000"]);
const line = (name) => rows.filter((row) => row.line === name);
const km = (metres) => (metres / 1000).toFixed(2);

async function report(t, source, name, status) {
  const qa = start(["qa", source, "--config", config, "--out", scratch(name), "--quick"]);
  assert.equal(await qa.status, status, qa.output());
  return open(t, pathToFileURL(scratch(name, "qa.html")).href);
}

test("skipped track shows at once, apart from what is ahead and not begun", async (t) => {
  const run = await daemon(t, config, "flight");
  const page = await open(t, run.url);
  await shows(page, "#refly.idle", /None so far.*3 not begun/s);
  // The first line is broken off half way. The second is flown slowly, so that the data do not stop.
  await run.send([...line("1001").slice(0, 100), ...line("1002").slice(0, 40)]);
  const flowing = run.send(line("1002").slice(40, 100), 100);
  await shows(page, "#remaining .entry", /Ahead1002/);
  await shows(page, "#reflights .entry", /Skipped10010\.[45]\d km/);
  await shows(page, "#remaining .entry", /Not begun10031\.00 km/);
  await shows(page, "#refly.fault", /1 stretch.*1 skipped/s);
  await until(async () => (await pixelsIn(page, "#map", "fault")) > 50);
  await flowing;
  await shows(page, "#reflights .entry", /Skipped1002/);
  const { accepted_m } = await run.ask("api/alerts");
  await shows(page, "#refly.fault", `2 stretches${km(accepted_m)} of 3.00 km accepted`);
  await assertFits(page);
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("[download='remaining.csv']")]);
  assert.match(await readFile(await download.path(), "utf8"), /1,skipped,1001.*2,ahead,1002.*3,not_begun,1003/s);
  run.signal("SIGINT");
  await run.status;

  const viewer = start(["view", scratch("flight"), "--http", "127.0.0.1:0"]);
  t.after(viewer.kill);
  const view = await open(t, await viewer.says(PAGE));
  await shows(view, "#flown", `${km(accepted_m)} of 3.00 km accepted`);
  await shows(view, "#refly.fault", "2 stretches2 skipped · 1 not begun");
  await view.click("#remaining .row");
  const [{ easting, northing }] = line("1003");
  await until(async () => {
    const [east, north] = (await view.getAttribute("#map canvas", "aria-label"))?.match(/\d+/g) ?? [];
    return Math.abs(Math.hypot(east - easting, north - northing) - 500) < 30;
  }, "the map to close on the middle of line 1003");
});

/** A file of these rows. */
async function saved(name, rows) {
  await writeFile(scratch(name), [Object.keys(rows[0]), ...rows.map(Object.values), ""].join("\n"));
  return scratch(name);
}

test("the report of half a survey is incomplete, and its evidence is the map", async (t) => {
  const page = await report(t, await saved("half.csv", [...line("1001"), ...line("1002").slice(0, 100)]), "half", 0);
  await shows(page, "#verdict", "INCOMPLETE");
  await shows(page, "#reflights", "some of the plan is not yet flown");
  assert.deepEqual(await page.locator("#remaining .chip").allTextContents(), ["Skipped", "Not begun"]);
  for (const map of ["#map", "[data-check=coverage] .plan-map"]) {
    await until(async () => (await pixelsIn(page, map, "fault")) > 200, map);
  }
  assert.equal(await page.locator("[data-check=coverage] .profile").count(), 0);
});

test("a line that lost its gates for a while is accepted in part, and the report shows where", async (t) => {
  const blank = (row) =>
    Object.fromEntries(Object.entries(row).map(([name, cell], at, all) => [name, at < all.length - 45 ? cell : ""]));
  const flown = line("1001").map((row, at) => (at >= 80 && at < 130 ? blank(row) : row));
  const page = await report(t, await saved("blank.csv", flown), "blank", 1);
  await shows(page, "#lines .chip", "Part");
  await shows(page, "[data-check=usable_data] figcaption", "Gates with a value");
  await until(async () => (await pixelsIn(page, "[data-check=usable_data] .read", "trace")) > 100);
});

test("wiggles are no turns, and track that was off its line is to be flown on the plan", async (t) => {
  const { config, rows } = await simulate("long", ["--lines", "1", "--length", "2000"]);
  const planned = Math.round(rows[0].northing / 100) * 100;
  const off = (row, at) => ({ ...row, northing: planned + (at < 150 ? 6 * Math.sin(at / 4) : Math.min(70, at - 150)) });
  const qa = start([
    "qa",
    await saved("off.csv", rows.map(off)),
    "--config",
    config,
    "--out",
    scratch("off"),
    "--quick",
  ]);
  await qa.status;
  const page = await open(t, pathToFileURL(scratch("off", "qa.html")).href);
  await shows(page, "#totals", "Turns and ferry0.00 km");
  await shows(page, "#reflights tr", new RegExp(`E, ${planned} N\\s\\d+ E, ${planned} N.*from the planned line`));
});

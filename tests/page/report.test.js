// The daily report.

import assert from "node:assert/strict";
import { appendFile, writeFile } from "node:fs/promises";
import { test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";

import { PHONE } from "./browser.js";
import { simulate } from "./flying.js";
import { MARKUP, assertFits, assertNoMarkupRan, open, pixelsIn, scratch, shows } from "./harness.js";
import { start, until } from "./program.js";

const SYSTEM = fileURLToPath(new URL("../../configs/vtem.toml", import.meta.url));

test("the report has its heading, its lines, and a plot for every check that fails", async (t) => {
  const plan = ["--lines", "3", "--length", "6000", "--calibration", "30", "--rate", "3", "--all-faults"];
  const made = start(["simulate", "--config", SYSTEM, "--out", scratch("sim"), ...plan]);
  assert.equal(await made.status, 0, made.output());
  const config = scratch("sim", "survey.toml");
  await appendFile(config, `\n[report]\nflight = 12\ndate = 2026-03-01\naircraft = "AS350"\nsigned_by = "${MARKUP}"\n`);
  const qa = start(["qa", scratch("sim", "flight.csv"), "--config", config, "--out", scratch("qa"), "--quick"]);
  assert.equal(await qa.status, 1, qa.output());

  const page = await open(t, pathToFileURL(scratch("qa", "qa.html")).href);
  await shows(page, "h1", "Flight 12 · 2026-03-01");
  await shows(page, "#heading", "AS350");
  await shows(page, "#sign-off", MARKUP);
  await assertNoMarkupRan(page);
  await shows(page, "#totals", /Flown2[34]\.\d\d km/);
  assert.deepEqual(await page.locator("#lines td:nth-child(2)").allTextContents(), ["1001", "1002", "1003", "1001"]);
  await shows(page, "#repeats figure", "Line 1001 on 1001");

  const failed = [...qa.output().matchAll(/^(?:FAIL|WARN) +(\w+)/gm)].map((found) => found[1]);
  assert.ok(failed.length >= 12, qa.output());
  /** Traces are the only strong colours that a plot has below its ribbon. */
  const isDrawn = (canvases) =>
    canvases.some((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return data.filter((red, at) => at % 4 === 0 && data[at + 3] > 200 && data[at + 2] - red > 60).length > 100;
    });
  for (const name of failed.filter((name) => name !== "coverage")) {
    await until(() => page.locator(`[data-check=${name}] figure:not(.ribbon) canvas`).evaluateAll(isDrawn), name);
  }
  await until(() => pixelsIn(page, "[data-check=coverage] .plan-map", "fault"));
  await shows(page, "[data-check=drift] .legend", "limit");
  await shows(page, "#checks tr", /repeat lines.*for error/s);
  await page.setViewportSize(PHONE);
  await assertFits(page);
  await page.selectOption("#line", "Line 1003");
  await page.emulateMedia({ media: "print" });
  const widthMm = await page.evaluate(() => (document.body.getBoundingClientRect().width * 25.4) / 96);
  assert.ok(widthMm > 170 && widthMm <= 186, `${widthMm} mm fills A4 within its margins`);
  const [footer, flight] = await page.evaluate(() => [
    [...document.styleSheets[0].cssRules].find((rule) => rule instanceof CSSPageRule).cssText,
    Object.assign(document.createElement("p").style, {
      content: getComputedStyle(document.documentElement).getPropertyValue("--flight"),
    }).content,
  ]);
  assert.match(footer, /@bottom-left { content: var\(--flight\).*@bottom-right {.*counter\(page\)/s);
  assert.equal(flight, '"Flight 12 · 2026-03-01"');
});

test("proposed settings name the system, the most urgent target comes first, and its plot has a unit", async (t) => {
  // Flown from the east, the wire comes before the plate.
  const { rows } = await simulate("plate", ["--lines", "1", "--length", "1600", "--plate", "--wire"]);
  const westward = rows.map(({ fiducial, time_s }, at) => ({ ...rows.at(-1 - at), fiducial, time_s }));
  const [data, config] = [scratch("westward.csv"), scratch("proposed.toml")];
  await writeFile(data, [Object.keys(rows[0]), ...westward.map(Object.values), ""].join("\n"));
  const inspect = start(["inspect", data, "--system", "vtem"]);
  assert.equal(await inspect.status, 0, inspect.output());
  await writeFile(config, inspect.output());
  await start(["qa", data, "--config", config, "--out", scratch("targets"), "--effort", "0.005"]).status;

  const page = await open(t, pathToFileURL(scratch("targets", "qa.html")).href);
  await shows(page, "#heading", "SystemVTEM plus, 25 Hz");
  assert.deepEqual(await page.locator("#targets .chip").allTextContents(), ["T2 plate", "T1 culture"]);
  await shows(page, "#targets figcaption", "in pV/(A m⁴)");
});

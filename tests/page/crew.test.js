// What the crew does at the page, and what outlasts a reload, a restart and a faulty disk.

import assert from "node:assert/strict";
import { mkdir, readFile, rm } from "node:fs/promises";
import { test } from "node:test";

import { LAPTOP, PHONE, TABLET_IN_BROWSER } from "./browser.js";
import { daemon, simulate } from "./flying.js";
import { assertFits, open, scratch, shows } from "./harness.js";
import { until } from "./program.js";

const { config, rows } = await simulate("sim", ["--lines", "2", "--length", "600", "--repeats", "1"]);
const TOUCH = { viewport: TABLET_IN_BROWSER, hasTouch: true };
const firstLine = rows.filter((row) => row.line === "1001").slice(0, 120);
const stored = async (folder) => JSON.parse(await readFile(scratch(folder, "crew.json"), "utf8").catch(() => "{}"));

/** Whether a finger on the middle of an element would touch it. */
const isInReach = (page, selector) =>
  page.locator(selector).evaluate((node) => {
    const { x, y, width, height } = node.getBoundingClientRect();
    return document.elementFromPoint(x + width / 2, y + height / 2) === node;
  });

test("a turn is no tilt, passes are named, a dismissal stays in place, and an alarm waits on every page", async (t) => {
  const run = await daemon(t, config, "flight");
  const page = await open(t, run.url, TOUCH);
  await shows(page, "#data", "Waiting for data");
  await page.locator("#flying").evaluate((tile) => {
    window.said = new Set();
    new MutationObserver(() => window.said.add(tile.children[1].textContent)).observe(tile, {
      subtree: true,
      childList: true,
    });
  });
  // The current sags over the same ground on both passes of line 1001, and on line 1002.
  const middle = Number(firstLine[60].easting);
  const flown = rows.map((row) => (Math.abs(row.easting - middle) < 100 ? { ...row, current_a: 120 } : row));
  const banking = flown.findIndex((row) => Math.abs(row.roll_deg) > 10);
  assert.ok(banking > 100, "the first turn is banked");
  await run.send(flown.slice(0, banking));
  await run.send(flown.slice(banking, banking + 40), 50);
  await run.send(flown.slice(banking + 40, -10));
  await shows(page, "#alerts .row", /Current1001.*pass 2 · /);
  assert.deepEqual(await page.evaluate(() => [...window.said].filter((words) => /Tilt/.test(words))), []);
  await until(async () => (await page.inputValue("#line")) === "Line 1001 · pass 2");
  const sparePx = await page.locator("#line").evaluate((menu) => {
    const pen = Object.assign(new OffscreenCanvas(1, 1).getContext("2d"), { font: getComputedStyle(menu).font });
    return menu.clientWidth - pen.measureText(menu.value).width;
  });
  assert.ok(sparePx > 30, `${sparePx} px are left for the menu's arrow`);
  assert.ok((await page.locator("#along > nav").boundingBox()).height < 96, "the plots' buttons take one row");

  await shows(page, "#alarm", "NO DATA");
  await shows(page, "#refly", "2 stretches");
  await page.evaluate(() => scrollTo(0, 2000));
  const dismiss = page.locator('#reflights >> text="Dismiss"').first();
  // A trial waits until the button lies still and nothing covers it.
  await dismiss.tap({ trial: true });
  const { x, y } = await dismiss.boundingBox();
  const decisions = async () => (await run.ask("api/crew")).decisions.map(({ line }) => line).join();
  await page.touchscreen.tap(x + 20, y + 20);
  await until(async () => (await decisions()) === "1001");
  await shows(page, "#reflights .entry:first-child", /Refly1001.*Dismissed.*Undo/);
  await shows(page, "#reflights .entry", "Refly 11002");
  await page.touchscreen.tap(x + 20, y + 20);
  await until(async () => (await decisions()) === "");
  await page.tap("#reflight-card .enlarge");
  assert.ok((await page.locator("#reflight-card").boundingBox()).height > 600);
  await page.tap("#reflights .row");
  await shows(page, "#sounding-title", /0\.[234]\d km · Line 1001 · pass 1/);
  await page.tap("#close");
  for (const viewport of [PHONE, { width: 820, height: 800 }, TABLET_IN_BROWSER]) {
    await page.setViewportSize(viewport);
    await assertFits(page, 48);
    for (const top of [300, 5000]) {
      await page.evaluate((top) => scrollTo(0, top), top);
      assert.ok(await isInReach(page, "#attention"), `at ${viewport.height} px, scrolled to ${top}`);
    }
  }

  const flowing = run.send(flown.slice(-10), 400);
  await page.reload();
  await shows(page, "#attention", "Was: NO DATA");
  await until(async () => (await stored("flight")).waiting_alarms?.[0].note === "NO DATA");
  const other = await open(t, run.url);
  await other.click("#attention:has-text('NO DATA')");
  await shows(page, "#attention", "Nothing new");
  await until(async () => (await stored("flight")).alarms[0]?.note === "NO DATA");
  await flowing;
});

test("a mark is taken once, keeps its note, says when it is saved or old, and can be changed", async (t) => {
  const first = await daemon(t, config, "marked");
  await first.send(firstLine);
  const page = await open(t, first.url, TOUCH);
  await shows(page, "#ground small", /ln BFIPD|Last: /);
  await page.dblclick("#mark");
  await shows(page, "#note-title", "Mark 1 is saved");
  assert.equal((await stored("marked")).marks.length, 1);
  await page.fill("#note-text", "shed with a");

  // A folder in its place is a file that cannot be written.
  await until(() =>
    rm(scratch("marked", "crew.json"))
      .then(() => mkdir(scratch("marked", "crew.json", "x"), { recursive: true }))
      .catch(() => false),
  );
  await shows(page, "#disk", "Not saving");
  await page.waitForTimeout(1500);
  await page.tap("#mark");
  await shows(page, "#alerts", "Mark 2");
  await shows(page, "#alerts", "shed with a");
  await page.waitForTimeout(1000);
  assert.equal(await page.textContent("#note-title"), "Mark 2 is NOT saved yet");
  await shows(page, "#note-place", "The position is old");
  await rm(scratch("marked", "crew.json"), { recursive: true });
  await shows(page, "#note-title", "Mark 2 is saved");
  await first.kill();
  assert.equal((await stored("marked")).marks.length, 2);
  await page.focus("#note-text");
  await page.keyboard.press("Escape");
  assert.equal(await page.locator("#note").isVisible(), false);

  await daemon(t, config, "marked", { http: new URL(first.url).host });
  await page.reload();
  await shows(page, "#ground", /UnknownLast: /);
  await page.tap("#mark");
  await shows(
    page,
    "#note-place",
    `old, since no data were coming in: Line 1001, fiducial ${Number(firstLine.at(-1).fiducial).toFixed(1)}`,
  );
  await page.tap("#note-close");
  // Rows are refilled in place, so the new mark moves the others.
  await shows(page, "#alerts", "Mark 3");
  await page.tap("#alerts .entry:has-text('Mark 1') .choice");
  assert.equal(await page.inputValue("#note-text"), "shed with a");
  await page.fill("#note-text", "shed with a tin roof");
  await page.keyboard.press("Enter");
  await shows(page, "#alerts", "tin roof");
  await page.tap("#alerts .entry:has-text('Mark 2') .choice");
  await page.tap("#note-delete");
  await until(
    async () => (await page.locator("#alerts .chip.text").allTextContents()).sort().join() === "⚑ Mark 1,⚑ Mark 3",
  );
});

test("a double tap presses nothing that it uncovers, and closing a mark's box keeps its note", async (t) => {
  const run = await daemon(t, config, "shaken");
  await run.send(firstLine.map((row, index) => (index > 40 && index < 80 ? { ...row, current_a: 120 } : row)));
  const page = await open(t, run.url, TOUCH);
  await shows(page, "#alarm", "NO DATA");
  await shows(page, "#reflights", "Dismiss");
  await page.evaluate(() => {
    scrollTo(0, 5000);
    window.pressed = [];
    // The second tap comes as soon as the first has changed the page, however busy the machine is.
    new MutationObserver(() => {
      if (window.finger)
        window.pressed.push(document.elementFromPoint(...window.finger).closest("button")?.textContent);
      window.finger = null;
    }).observe(document.querySelector("main"), { subtree: true, attributeFilter: ["open"] });
  });
  async function tapTwiceAt(selector) {
    await until(async () => !(await page.locator(".shield").count()));
    const { x, y, width, height } = await page.locator(selector).boundingBox();
    const finger = [x + width / 2, y + height / 2];
    await page.evaluate((finger) => (window.finger = finger), finger);
    await page.touchscreen.tap(...finger);
    await page.waitForFunction(() => !window.finger);
  }
  const notes = async () => (await run.ask("api/crew")).marks.map(({ note }) => note).join();
  await page.tap("#mark");
  await shows(page, "#note-title", "Mark 1 is saved");
  await page.fill("#note-text", "replaced by a usual note");
  await tapTwiceAt('#reflights >> text="Dismiss"');
  await until(async () => (await notes()) === "Fence or pipe");
  await tapTwiceAt('#alerts >> text="Edit"');
  assert.deepEqual(await page.evaluate(() => window.pressed), [undefined, undefined]);

  await page.fill("#note-text", "pipe");
  await page.tap("#note-close");
  await until(async () => (await notes()) === "pipe");

  // Opening an alert scrolls the page, and on a phone past the strip, which would fill the screen.
  await page.evaluate(() => scrollTo(0, 5000));
  await until(async () => !(await page.locator(".shield").count()));
  const isShielded = (row) => (row.click(), Boolean(document.querySelector(".shield")));
  assert.ok(await page.locator("#alerts .row", { hasText: "Current" }).first().evaluate(isShielded));
  await page.setViewportSize(PHONE);
  await page.tap("#alerts .row:has-text('Current')");
  await until(async () => Math.abs((await page.locator("#sounding").boundingBox()).y) < 20);
});

test("a note can be typed straight after Mark, and a tablet keeps its keyboard away", async (t) => {
  const run = await daemon(t, config, "typed");
  const laptop = await open(t, run.url);
  await laptop.dblclick("#mark", { delay: 50 });
  await shows(laptop, "#note-title", "Mark 1");
  await laptop.keyboard.type("fence by the creek\n");
  const notes = async () => (await run.ask("api/crew")).marks.map(({ note }) => note).join();
  assert.equal(await until(notes), "fence by the creek");

  const tablet = await open(t, run.url, TOUCH);
  await tablet.tap("#alerts >> text=Edit");
  assert.equal(await tablet.evaluate(() => document.activeElement.id), "note");
});

test("a plate is among the targets, whose sheet hides no button and is hidden by none", async (t) => {
  const plate = await simulate("plate", ["--lines", "1", "--length", "1600", "--plate"]);
  const run = await daemon(t, plate.config, "targets");
  await run.send(plate.rows);
  const page = await open(t, run.url, TOUCH);
  await shows(page, "#alarm", "NO DATA");
  for (const side of ["north", "south"])
    await shows(page, "#reflights .row", new RegExp(`★ Infill.* m ${side} of this one, over target 1 · (Body, )?Thin`));
  const labels = () => page.locator("#reflights .chip", { hasText: "Infill" }).allTextContents();
  assert.deepEqual(await labels(), ["★ Infill 1", "★ Infill 2"]);
  for (const viewport of [PHONE, LAPTOP, TABLET_IN_BROWSER]) {
    await page.setViewportSize(viewport);
    await page.tap("#targets-open");
    await shows(page, ".target figure", /Line 1001: gates [\d, ]+ in pV\/\(A m⁴\)/);
    await until(async () => !(await page.locator(".shield").count()));
    assert.ok(await page.locator(".target figcaption").evaluate((words) => words.scrollWidth <= words.clientWidth));
    await page.locator("#targets").evaluate((cards) => cards.scrollTo(0, 5000));
    for (const button of ["#targets-close", "#attention", "#mark"])
      assert.ok(await isInReach(page, button), `${button} at ${viewport.width} px`);
    await page.keyboard.press("Escape");
    assert.equal(await page.locator("#targets-sheet").isVisible(), false);
  }
  await page.tap("#targets-open");
  await page.tap(".target button");
  await until(() => isInReach(page, "#close"));
  // Whether or not it has been inverted yet.
  await shows(page, "#sounding-title", /0\.[78]\d km/);
  await page.tap("#close");
  await page.tap("#reflights .row:has-text('Thin conductor')");
  await shows(page, "#sounding:visible h2", /0\.[78]\d km/);

  // The lines on either side share their line and fiducials.
  const { reflights } = await (await fetch(`${run.url}api/alerts`)).json();
  const infill = (side) => reflights.find(({ reason }) => reason.includes(` m ${side} of this one`));
  await page.evaluate(
    async (north) => (await import("./actions.js")).decide(north, "dismissed", () => {}),
    infill("north"),
  );
  await shows(page, "#reflights", "Dismissed");
  const decided = (await (await fetch(`${run.url}api/alerts`)).json()).reflights.filter(({ decision }) => decision);
  assert.deepEqual(
    decided.map(({ start }) => start),
    [infill("north").start],
  );
});

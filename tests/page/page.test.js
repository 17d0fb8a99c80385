import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { pathToFileURL } from "node:url";

import { LAPTOP, TABLET, launch, visit } from "./browser.js";
import { serveLongFlight } from "./long_flight.js";
import { start, until } from "./program.js";

const MARKUP = "<img src=x onerror=window.ran=1></script>";
const PAGE = /live page at (http:\S+\/)/;
let browser, folder, config, rows;

before(async () => {
  [browser, folder] = await Promise.all([launch(), mkdtemp(join(tmpdir(), "aipwatch-page-"))]);
  const plan = ["--lines", "1", "--repeats", "0", "--calibration", "0", "--length", "1500", "--rate", "5"];
  const system = new URL("../../configs/vtem.toml", import.meta.url).pathname;
  const simulate = start([
    "simulate",
    "--config",
    system,
    "--out",
    join(folder, "sim"),
    "--barren",
    "--fault",
    "dead",
    ...plan,
  ]);
  assert.equal(await simulate.status, 0, simulate.output());
  config = join(folder, "sim", "survey.toml");
  const [header, ...samples] = (await readFile(join(folder, "sim", "flight.csv"), "utf8")).trim().split("\n");
  const lineColumn = header.split(",").indexOf("line");
  rows = [header, ...samples.map((row) => row.split(",").with(lineColumn, MARKUP).join(","))];
});

after(() => Promise.all([browser.close(), rm(folder, { recursive: true })]));

/** Opens a page that must get through the test without a script error. */
async function open(t, url, options) {
  const page = await visit(browser, url, options);
  t.after(async () => {
    await page.close();
    assert.deepEqual(page.faults, []);
  });
  return page;
}

async function daemon(t, out, { http = "127.0.0.1:0", env } = {}) {
  const link = ["--udp", "127.0.0.1:0", "--wire", "text", "--http", http];
  const run = start(["run", "--config", config, "--out", join(folder, out), "--effort", "0.01", ...link], env);
  t.after(run.kill);
  const [url, port] = [await run.says(PAGE), await run.says(/listening on \D+[\d.]+:(\d+)/)];
  async function send(lines) {
    const socket = createSocket("udp4");
    for (const line of lines)
      await new Promise((sent) => socket.send(`${line}\n`, port, "127.0.0.1", () => setTimeout(sent, 4)));
    socket.close();
  }
  return { ...run, url, send };
}

const shows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor();

/** The colour of a plot at a share of its width and of its height. */
function colourAt(page, figure, across, down) {
  return page.locator(figure).evaluate(
    (box, [across, down]) => {
      const canvas = box.querySelector("canvas");
      const [whole, plot] = [canvas, box.querySelector(".u-over")].map((node) => node.getBoundingClientRect());
      const [x, y] = [plot.left - whole.left + across * plot.width, plot.top - whole.top + down * plot.height];
      return [...canvas.getContext("2d").getImageData(x * devicePixelRatio, y * devicePixelRatio, 1, 1).data];
    },
    [across, down],
  );
}

async function clickAt(page, figure, across) {
  const { x, y, width, height } = await page.locator(`${figure} .u-over`).boundingBox();
  await page.mouse.click(x + across * width, y + height / 2);
}

test("the demo shows its three alerts, and a click opens the sounding under it", async (t) => {
  const demo = start(["demo", "--speed", "20", "--effort", "0.1", "--http", "127.0.0.1:0"]);
  t.after(demo.kill);
  const url = await demo.says(PAGE);
  const page = await open(t, url);
  await shows(page, "#data", "Flight ended");
  await shows(page, "#survey", /\b8\d soundings/);
  const { alerts } = await (await fetch(`${url}api/alerts`)).json();
  await until(async () => (await page.locator("#alerts .chip").count()) === alerts.length);
  assert.deepEqual(await page.locator("#alerts .chip").allTextContents(), ["▲ Noise", "● Conductor", "◆ IP"]);
  await shows(page, "#refly", "1 stretch");
  assert.equal(await page.locator("#alarm").isVisible(), false);

  // The axis runs to 2.5 km, and the chargeable body lies from 0.5 to 0.8 km.
  const [inBody, pastTheEnd] = await Promise.all(
    [0.26, 0.99].map((across) => colourAt(page, ".conductivity", across, 0.1)),
  );
  assert.deepEqual([inBody[3], pastTheEnd[3]], [255, 0]);
  await clickAt(page, ".chargeability", 645 / 2500);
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

  const [download] = await Promise.all([page.waitForEvent("download"), page.click("text=GPX")]);
  assert.equal((await readFile(await download.path(), "utf8")).match(/<rtept /g).length, 6);

  for (const viewport of [TABLET, { width: 1024, height: 768 }, LAPTOP]) {
    await page.setViewportSize(viewport);
    const { scrollWidth, scrollHeight } = await page.evaluate(() => {
      const { scrollWidth, scrollHeight } = document.documentElement;
      return { scrollWidth, scrollHeight };
    });
    assert.deepEqual({ width: scrollWidth, height: scrollHeight }, viewport, "everything fits without scrolling");
  }
  demo.signal("SIGINT");
  assert.equal(await demo.status, 0);
});

test("a line name stays text, and stale data, a hung daemon and a dead one are each an alarm that clears", async (t) => {
  const first = await daemon(t, "flight");
  const page = await open(t, first.url);
  await shows(page, "#data", "Waiting for data");
  await first.send(rows.slice(0, -60));
  for (const selector of ["#line", "#alerts", "#reflights"])
    await until(async () => (await page.textContent(selector)).includes(MARKUP));
  await page.click("#alerts .row");
  await shows(page, "#sounding-title", MARKUP);
  assert.deepEqual(await page.evaluate(() => [window.ran, document.images.length]), [undefined, 0]);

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
  const second = await daemon(t, "flight", { http: new URL(first.url).host });
  await shows(page, "#data", "Waiting for data");
  const cleared = page.locator("body:not(.stale) #data", { hasText: / old / }).waitFor();
  await second.send([rows[0], ...rows.slice(-60)]);
  await cleared;
  const stored = async () => (await (await fetch(`${second.url}api/soundings`)).json()).soundings.length;
  await until(
    async () => (await stored()) >= 50 && (await page.textContent("#survey")).startsWith(`${await stored()} soundings`),
  );
});

test("the page passes its token on, and says so when it has none", async (t) => {
  const { url } = await daemon(t, "guarded", { env: { AIPWATCH_TOKEN: "cabin-tablet-1" } });
  await shows(await open(t, url), "#alarm", "TOKEN MISSING");
  await shows(await open(t, `${url}?token=cabin-tablet-1`), "#data", "Waiting for data");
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

  // The newest alert peaks at sounding 19,625, and the view centres on it.
  await page.click("#alerts .row");
  await shows(page, "#sounding-title", "Sounding 19625 ");
  const [[redInBody], [redBeside]] = await Promise.all(
    [0.5, 0.2].map((across) => colourAt(page, ".chargeability", across, 0.1)),
  );
  assert.ok(redInBody > 200 && redBeside < 80, `${redInBody} and ${redBeside}`);
});

test("the report draws from its one file, with a line name as text", async (t) => {
  await writeFile(join(folder, "marked.csv"), rows.join("\n"));
  const qa = start([
    "qa",
    join(folder, "marked.csv"),
    "--config",
    config,
    "--out",
    join(folder, "qa"),
    "--effort",
    "0.01",
  ]);
  assert.equal(await qa.status, 1, qa.output());
  const page = await open(t, pathToFileURL(join(folder, "qa", "qa.html")).href);
  await shows(page, "#verdict", "FAIL");
  await shows(page, "#reflights td", MARKUP);
  assert.equal(await page.textContent("#line"), `Line ${MARKUP}`);
  await until(async () => (await colourAt(page, ".conductivity", 0.3, 0.1))[3] === 255);
  assert.deepEqual(await page.evaluate(() => [window.ran, document.images.length]), [undefined, 0]);
});

// `view`: the map, the sections and the fields of a finished survey.

import assert from "node:assert/strict";
import { readFile, writeFile } from "node:fs/promises";
import { test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";

import { PHONE, TABLET } from "./browser.js";
import { simulate } from "./flying.js";
import { PAGE, assertFits, clickAt, colourAt, open, pixelsIn, scratch, shows } from "./harness.js";
import { start, until } from "./program.js";
import { SOUTH, WEST, raise, repeatResults } from "./survey_folder.js";

const released = (name) => fileURLToPath(new URL(`../fixtures/release-0.1.0/${name}`, import.meta.url));

/** Ground that rises 100 m to the east, with a body in the middle of the middle line. */
function change(result, column, row) {
  const inBody = row === 2 && Math.abs(column - 50) <= 10;
  const siemens = inBody ? 90 : 2;
  const depth_to_conductor_m = inBody ? { p05: 30, p50: 40, p95: 55 } : null;
  Object.assign(result, {
    elevation_m: 200 + column,
    conductance_s: { p05: siemens, p50: siemens, p95: siemens },
    readings: { noise_ratio: 1, speed_m_per_s: 25 },
    ip_depth_seen_m: 80,
    depth_to_conductor_m,
    products: { ...result.products, depth_to_conductor_m },
    explanations: { plain: 0.1, chargeable: 0, body: 0.9, viscous: 0 },
    body_decay_constant_s: { p05: 0.003, p50: 0.004, p95: 0.005 },
  });
  if (inBody && Math.abs(column - 50) > 3) raise(result, "body");
}
const flights = [
  await repeatResults(released("inversion"), scratch("monday"), { lines: 3, perLine: 101, change }),
  await repeatResults(released("inversion"), scratch("tuesday"), { lines: 2, perLine: 101, firstLine: 3, change }),
];

async function view(t, folders, options) {
  const viewer = start(["view", ...folders, "--http", "127.0.0.1:0"]);
  t.after(viewer.kill);
  const page = await open(t, await viewer.says(PAGE), options);
  await shows(page, "#survey", "soundings");
  return page;
}

/** The easting and northing of the map's centre, and the words of its scale bar, once they differ from `before`. */
const camera = (page, before) =>
  until(async () => {
    const found = (await page.getAttribute("#map canvas", "aria-label"))?.match(/(\d+) E, (\d+) N; .* is (.*)/);
    const now = found && [Number(found[1]), Number(found[2]), found[3]];
    return String(now) !== String(before) && now;
  });

test("two flights make one map, which zooms, pans, changes colour and picks a line", async (t) => {
  const page = await view(t, flights);
  await shows(page, "#flown", /15.15 km accepted.*15.15 km flown · monday, tuesday/);
  assert.equal(await page.locator("#desk").isVisible(), false, "there is nothing to mark or acknowledge");
  const whole = await camera(page);
  assert.deepEqual(whole.slice(0, 2), [WEST + 1500, SOUTH + 400]);
  const [[redInBody], [redBeside]] = await Promise.all([0.5, 0.7].map((across) => colourAt(page, "#map", across, 0.5)));
  assert.ok(redInBody > 200 && redBeside < 90, `yellow in the body and purple beside: ${redInBody}, ${redBeside}`);

  const keys = { bfipd: "ln", decay: /^2.*5ms$/, depth: /^0.*100m$/, height: /^20.*60m$/, noise: /4× spec/ };
  for (const [colouring, key] of Object.entries(keys)) {
    await page.selectOption("#map select", colouring);
    await shows(page, "#map .key", key);
  }
  await page.selectOption("#map select", "conductor");
  await shows(page, "#map .key", "50");
  await page.selectOption("#map select", "height");
  await until(async () => {
    const [red, green, blue] = await colourAt(page, "#map", 0.7, 0.5);
    return Math.max(red, green, blue) - Math.min(red, green, blue) > 60;
  }, "a height within its limits to have a colour");

  await page.click("#map .closer");
  const closer = await camera(page, whole);
  assert.ok(closer[0] === whole[0] && parseInt(closer[2]) < parseInt(whole[2]), `${closer} after ${whole}`);
  await page.click("#map .further");
  assert.deepEqual(await camera(page, closer), whole);
  const { x, y, width, height } = await page.locator("#map canvas").boundingBox();
  await page.mouse.move(x + width / 2, y + height / 2);
  await page.mouse.down();
  await page.mouse.move(x + width / 2 + 80, y + height / 2 + 80);
  await page.mouse.up();
  const panned = await camera(page, whole);
  assert.ok(panned[0] < whole[0] && panned[1] - whole[1] === whole[0] - panned[0], "one scale both ways");
  await page.mouse.wheel(0, -600);
  const wheeled = await camera(page, panned);
  assert.ok(Math.abs(wheeled[0] - whole[0]) < Math.abs(panned[0] - whole[0]) / 3, "it closes on the pointer's ground");
  await page.click("#map .fit");
  assert.deepEqual(await camera(page, wheeled), whole);

  await page.selectOption("#line", "Line 1005 · tuesday");
  await page.mouse.click(x + width / 2, y + height / 2);
  await until(async () => (await page.inputValue("#line")) === "Line 1003 · monday");
  assert.equal(await page.locator("#sounding").isVisible(), false, "the map stays in sight");
});

test("sections hang from the ground, and a sounding shows its explanations", async (t) => {
  const page = await view(t, flights);
  await page.click("#tabs >> text=Ground");
  await page.selectOption("#line", "Line 1003 · monday");
  const isGround = async (across) => (await colourAt(page, ".conductivity", across, 0.2))[3] === 255;
  await until(() => isGround(0.95));
  assert.equal(await isGround(0.05), false, "air lies over the low end");
  await page.click("#hang");
  await until(() => isGround(0.05));
  assert.notEqual((await colourAt(page, ".chargeability", 0.45, 0.1))[3], 255, "no IP, so no chargeability");

  await clickAt(page, ".conductivity", 0.43);
  for (const words of [
    "a confined body 90%, plain layers 10%",
    "4 ms (3 to 5)",
    "80 m",
    "25.0 m/s",
    `Easting${WEST + 30 * 43}.0 m`,
    `Northing${SOUTH + 400}.0 m`,
  ]) {
    await shows(page, "#sounding-facts", words);
  }
  await shows(page, "#sounding-title", /^Sounding 245 .* monday$/);
  await page.click("#previous");
  await shows(page, "#sounding-title", "Sounding 244 ");
  await page.click("#next");
  await shows(page, "#sounding-title", "Sounding 245 ");
  // The longest heading that this plot has.
  await page.locator("#sounding-plots figcaption > :text('Conductivity')").evaluate((heading) => {
    heading.textContent = "Conductivity, if plain";
  });
  for (const viewport of [{ width: 1280, height: 720 }, TABLET, PHONE]) {
    await page.setViewportSize(viewport);
    await assertFits(page);
  }
  await page.click("#close");
  await page.click("#theme");
  assert.equal(await page.evaluate(() => getComputedStyle(document.documentElement).colorScheme), "light");
});

test("marks and anomalies name their flight and open there, and the section outlasts a restart", async (t) => {
  // The same line with the same fiducials, on two days.
  const days = [scratch("first"), scratch("second")];
  for (const [day, folder] of days.entries()) {
    await repeatResults(released("inversion"), folder, { lines: 1, perLine: 101, firstLine: 2, change });
    const marks = [{ at: { line: "1003", fiducial: 12 }, unix_time_s: day, note: `fence ${day}` }];
    await writeFile(`${folder}/crew.json`, JSON.stringify({ version: 1, marks }));
  }
  const serve = (address) => start(["view", ...days, "--http", address]);
  let viewer = serve("127.0.0.1:0");
  t.after(() => viewer.kill());
  const page = await open(t, await viewer.says(PAGE));
  await shows(page, "#alerts .row", /Mark 11003.*second · fence 1/);
  await page.click("#tabs >> text=Ground");
  for (const [row, flight] of [
    [/Body.*pass 1 · first/, "first"],
    [/fence 1/, "second"],
  ]) {
    await page.locator("#alerts .row", { hasText: row }).first().click();
    await shows(page, "#sounding-title", new RegExp(`${flight}$`));
  }
  await shows(page, "#sounding-title", "Sounding 10 ");
  await page.click("#targets-open");
  await page.click(".target button:has-text('Line 1003 · pass 2 · second')");
  await shows(page, "#sounding-title", /1\.\d\d km · Line 1003 · pass 2 · second/);
  await page.click("#close");
  const hasSection = async () => (await colourAt(page, ".conductivity", 0.95, 0.2))[3] === 255;
  await until(hasSection);
  await viewer.kill();
  const fetchedAgain = page.waitForResponse(/api\/summaries/);
  viewer = serve(new URL(page.url()).host);
  await fetchedAgain;
  await until(hasSection);
  assert.equal(await page.inputValue("#line"), "Line 1003 · pass 2 · second");
});

test("a towed bird's place and attitude show as read and as inferred, in view and in the report", async (t) => {
  const { config } = await simulate("tempest", ["--lines", "1", "--length", "200"], "tempest");
  const work = [scratch("tempest", "flight.csv"), "--config", config, "--effort", "0.01", "--out"];
  const [invert, qa] = ["invert", "qa"].map((command) => start([command, ...work, scratch(`bird-${command}`)]));
  assert.equal(await invert.status, 0, invert.output());
  const page = await view(t, [scratch("bird-invert")]);
  await page.click("#bird");
  await clickAt(page, ".bird-pitch", 0.5);
  await shows(
    page,
    "#sounding-facts",
    /Bird, forward−1\d\d\.\d m read, −1\d\d\.\d m \(.*\) inferred.*Bird, yaw.*° read/,
  );
  await qa.status;
  for (const shown of [page, await open(t, pathToFileURL(scratch("bird-qa", "qa.html")).href)]) {
    for (const ink of ["text", "trace"])
      await until(() => pixelsIn(shown, ".bird-up", ink), `the bird's height in ${ink}`);
  }
});

test("two fingers zoom the map of a tablet", async (t) => {
  const page = await view(t, flights, { viewport: TABLET, hasTouch: true });
  const [whole, { x, y }] = [await camera(page), await page.locator("#map canvas").boundingBox()];
  const session = await page.context().newCDPSession(page);
  const fingers = (apart) => [-apart, apart].map((offset, id) => ({ id, x: x + 400 + offset, y: y + 200 }));
  await session.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: fingers(40) });
  await session.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: fingers(200) });
  await session.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  assert.ok(parseInt((await camera(page, whole))[2]) < parseInt(whole[2]));
  await assertFits(page, 48);
});

test("the folders of release 0.1.0 open", async (t) => {
  const page = await view(t, ["flight", "inversion", "ensemble"].map(released));
  await shows(page, "#alerts", "Gap");
  await shows(page, "#warnings", "inversion is not finished");
  await until(async () => (await colourAt(page, ".conductivity", 0.15, 0.1))[3] === 255);
  await page.click("#tabs >> text=Instruments");
  await shows(page, ".gate-profiles", "Gates");
});

test("a flight that was cut off with a backlog says how many results it lacks", async (t) => {
  const folder = await repeatResults(released("inversion"), scratch("cut"), { lines: 1, perLine: 20 });
  const lines = (await readFile(`${folder}/results.jsonl`, "utf8")).split("\n");
  await writeFile(`${folder}/results.jsonl`, lines.toSpliced(5, 7).join("\n"));
  await shows(await view(t, [folder]), "#warnings", "cut lacks the results of 7 soundings");
  const whole = await view(t, flights);
  await shows(whole, "#flown", "km accepted");
  assert.equal(await whole.textContent("#warnings"), "");
});

test("an urgent plate is not shown in the colour of IP", async (t) => {
  const page = await view(t, flights);
  const styleWith = (kind, flag) =>
    page.evaluate(
      async ([kind, flag]) => {
        const [{ showSurvey }, { Flight }] = await Promise.all([import("/status.js"), import("/flight.js")]);
        const found = { anomalies: [{ kind, priority: 1 }], alerts: [{ kind: "anomaly", flag }] };
        showSurvey(Object.assign(new Flight(), found));
        return document.querySelector("#ground").className;
      },
      [kind, flag],
    );
  assert.deepEqual([await styleWith("plate", "body"), await styleWith("chargeable", "ip")], ["tile body", "tile ip"]);
});

test("the headline follows stretches, and says to what depth it found no IP", async (t) => {
  const page = await view(t, flights);
  /** The headlines, without repeats, as the soundings come in. `c` is clear, `o` open and `i` flagged as IP. */
  const headlines = (letters, alerts = []) =>
    page.evaluate(
      async ([letters, alerts]) => {
        const { groundTile } = await import("/headline.js");
        const soundings = [...letters].map((letter, sounding) => ({
          sounding,
          pass: 0,
          distance_m: 30 * sounding,
          flags: letter === "i" ? ["ip"] : [],
          ln_bfipd: { c: -2, o: 2.5, i: 9 }[letter],
          ln_bfipd_se: 0.5,
          verdict: { c: "clear", o: "undecided", i: "ip" }[letter],
          conductance_s: { p05: 1, p50: 2, p95: 3 },
          ip_depth_seen_m: sounding % 2 ? 83 : 120,
        }));
        const tiles = soundings.map((_, last) => {
          const known = alerts.filter((alert) => alert.end.sounding <= last);
          return groundTile(soundings.slice(0, last + 1), known, { ip_threshold: 3, limits: { join_m: 150 } });
        });
        return [tiles.map((tile) => tile[1]).filter((words, at, all) => words !== all[at - 1]), tiles.at(-1)[2]];
      },
      [letters, alerts],
    );
  const [calm, detail] = await headlines("ccccccoccicocccocccc");
  assert.deepEqual(calm, ["No IP detected"]);
  assert.match(detail, /^to 80 m deep/);
  assert.deepEqual((await headlines(`cccccccc${"ocooc".repeat(8)}`))[0], ["No IP detected", "IP undecided"]);
  const end = { sounding: 11, distance_m: 330 };
  const [overBody] = await headlines(`${"c".repeat(10)}ii${"c".repeat(12)}`, [{ flag: "ip", pass: 0, end, peak: end }]);
  assert.deepEqual(overBody, ["No IP detected", "IP detected", "No IP detected"]);
  const [withBadGate] = await headlines("c".repeat(12), [{ flag: "bad_gate", pass: 0, end, peak: end }]);
  assert.deepEqual(withBadGate, ["No IP detected", "Bad gate"]);
});

test("a label names only the bars under it", async (t) => {
  const page = await view(t, flights);
  const pieces = await page.evaluate(async () => {
    const bars = [
      { flag: "conductor", startM: 0, endM: 900 },
      { flag: "ip", startM: 100, endM: 200 },
    ];
    return (await import("/ribbon.js"))
      .pieces(bars)
      .map(({ startM, bars }) => `${startM} ${bars.map((bar) => bar.flag)}`);
  });
  assert.deepEqual(pieces, ["0 conductor", "100 conductor,ip", "200 conductor"]);
});

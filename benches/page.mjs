// How long the live page takes to load 20,000 soundings, and to take in one more. Run tests/page/run once first.
//
//     node benches/page.mjs

import { launch, visit } from "../tests/page/browser.js";
import { serveLongFlight } from "../tests/page/long_flight.js";

const UPDATES = 30;
const browser = await launch();

/** @param {number} count @param {number} perLine @param {string} width the button to press */
async function measure(count, perLine, width) {
  const flight = await serveLongFlight(count, perLine);
  const page = await visit(browser, "about:blank");
  const session = await page.context().newCDPSession(page);
  await session.send("Performance.enable", { timeDomain: "threadTicks" });
  /** @param {string} name */
  const metric = async (name) =>
    (await session.send("Performance.getMetrics")).metrics.find((m) => m.name === name).value;
  /** @param {number} total */
  const drawn = (total) =>
    page.waitForFunction(
      (text) => document.getElementById("survey").textContent.includes(text),
      total.toLocaleString("en"),
    );

  await page.goto(flight.url);
  await drawn(count);
  const loadS = await metric("TaskDuration");
  await page.click(`#widths >> text=${width}`);
  const costsMs = [];
  for (let sounding = count; sounding < count + UPDATES; sounding++) {
    const before = await metric("TaskDuration");
    flight.addSounding(sounding);
    await drawn(sounding + 1);
    costsMs.push(1000 * ((await metric("TaskDuration")) - before));
  }
  await session.send("HeapProfiler.collectGarbage");
  const heapMb = (await metric("JSHeapUsedSize")) / 1e6;
  await page.close();
  flight.close();
  costsMs.sort((a, b) => a - b);
  return {
    soundings: count,
    lines: Math.ceil(count / perLine),
    shown: width,
    "load, CPU s": Number(loadS.toFixed(2)),
    "update, median CPU ms": Math.round(costsMs[UPDATES / 2]),
    worst: Math.round(costsMs[UPDATES - 1]),
    "heap, MB": Math.round(heapMb),
  };
}

console.table([
  await measure(350, 401, "10 km"),
  await measure(20_000, 401, "10 km"),
  await measure(20_000, 30_000, "10 km"),
  await measure(20_000, 30_000, "All"),
]);
await browser.close();

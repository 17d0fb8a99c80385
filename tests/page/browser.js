// Chromium from PATH, or from the variable CHROMIUM.

import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

import { PATIENCE_MS } from "./program.js";

export const LAPTOP = { width: 1366, height: 768 };
export const TABLET = { width: 820, height: 1180 };
/** What a browser's own bars leave of it. */
export const TABLET_IN_BROWSER = { width: 820, height: 1030 };
export const PHONE = { width: 390, height: 750 };

export function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  if (!executablePath) throw new Error("chromium is not on PATH; install it or set CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** Opens a page that gathers its script errors, and its requests to anywhere else, in `page.faults`.
 * `first` runs in it before its own scripts. */
export async function visit(browser, url, { first, ...options } = {}) {
  const page = await browser.newPage({ viewport: LAPTOP, ...options });
  page.setDefaultTimeout(PATIENCE_MS);
  page.faults = [];
  if (first) await page.addInitScript(first);
  page.on("pageerror", (error) => page.faults.push(error.stack));
  page.on("console", (message) => /Content.Security.Policy/.test(message.text()) && page.faults.push(message.text()));
  page.on("request", (request) => {
    const target = new URL(request.url());
    if (target.protocol !== "data:" && target.origin !== new URL(url).origin) page.faults.push(`asked for ${target}`);
  });
  // For trying a change to the live page without building the program again.
  if (process.env.PAGE_FROM_DISK) {
    await page.route(/^http:\/\/[^/]+\/(\w+\.(js|css))?([?#]|$)/, (route) => {
      const name = new URL(route.request().url()).pathname.slice(1) || "live.html";
      return route.fulfill({ path: fileURLToPath(new URL(`../../src/web/page/${name}`, import.meta.url)) });
    });
  }
  await page.goto(url);
  return page;
}

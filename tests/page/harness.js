// What the browser tests share: one Chromium, a scratch folder, and ways to look at a page.

import assert from "node:assert/strict";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";

import { launch, visit } from "./browser.js";
import { until } from "./program.js";

export const MARKUP = "<img src=x onerror=window.ran=1></script>";
export const PAGE = /page at (http:\S+\/)/;

const [browser, folder] = await Promise.all([launch(), mkdtemp(join(tmpdir(), "aipwatch-page-"))]);
after(() => Promise.all([browser.close(), rm(folder, { recursive: true })]));

export const scratch = (...names) => join(folder, ...names);

/** Opens a page that must get through the test without a script error. */
export async function open(t, url, options) {
  const page = await visit(browser, url, options);
  t.after(async () => {
    await page.close();
    assert.deepEqual(page.faults, []);
  });
  return page;
}

export const shows = (page, selector, text) => page.locator(selector, { hasText: text }).first().waitFor();

/** The colour of a plot, or of the map, at a share of its width and of its height. */
export async function colourAt(page, figure, across, down) {
  // In one step, since a change of line replaces the plots.
  const colour = await page.waitForFunction(
    ([figure, across, down]) => {
      const box = document.querySelector(figure);
      const canvas = box?.querySelector("canvas");
      if (!canvas?.width) return null;
      const [whole, plot] = [canvas, box.querySelector(".u-over") ?? canvas].map((node) =>
        node.getBoundingClientRect(),
      );
      const [x, y] = [plot.left - whole.left + across * plot.width, plot.top - whole.top + down * plot.height];
      return [...canvas.getContext("2d").getImageData(x * devicePixelRatio, y * devicePixelRatio, 1, 1).data];
    },
    [figure, across, down],
  );
  return colour.jsonValue();
}

/** How many pixels of the canvases in some elements have a colour of the theme. */
export const pixelsIn = (page, selector, ink) =>
  page.locator(`${selector} canvas`).evaluateAll((canvases, ink) => {
    const hex = getComputedStyle(document.documentElement).getPropertyValue(`--${ink}`);
    const wanted = Number(`0xff${hex.match(/\w\w/g).reverse().join("")}`);
    const pixels = ({ width, height }, at) => canvases[at].getContext("2d").getImageData(0, 0, width, height).data;
    return canvases.flatMap((canvas, at) => [
      ...new Uint32Array(pixels(canvas, at).buffer).filter((one) => one === wanted),
    ]).length;
  }, ink);

/** For the option `first`: gathers what the plots write, and what of that runs off the right of its canvas. */
export function gatherWords() {
  const write = CanvasRenderingContext2D.prototype.fillText;
  Object.assign(window, { words: new Set(), clipped: new Set() });
  CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
    window.words.add(text);
    const right = this.getTransform().transformPoint({ x: place[0] + this.measureText(text).actualBoundingBoxRight }).x;
    if (right > this.canvas.width) window.clipped.add(text);
    write.call(this, text, ...place);
  };
}

export const draws = (page, text) => page.waitForFunction((text) => window.words.has(text), text);

export async function clickAt(page, figure, across) {
  const { x, y, width, height } = await page.locator(`${figure} .u-over`).boundingBox();
  await page.mouse.click(x + across * width, y + height / 2);
}

export async function assertNoMarkupRan(page) {
  assert.deepEqual(await page.evaluate(() => [window.ran, document.images.length]), [undefined, 0]);
}

/** The words that do not fit their box or the window, and the controls under `leastPx` either way. */
function misfits(page, leastPx = 0) {
  return page.evaluate((leastPx) => {
    const shown = (selector) => [...document.querySelectorAll(selector)].filter((node) => node.checkVisibility());
    const isCut = (node) =>
      node.scrollWidth > node.clientWidth + 1 ||
      (node !== document.documentElement && node.scrollHeight > node.clientHeight + 3) ||
      node.getBoundingClientRect().right > innerWidth;
    const isSmall = (node) => Math.min(node.offsetWidth, node.offsetHeight) < leastPx;
    const cut = shown(".tile > *, nav, nav button, #desk button, figcaption, .list h2, .choice, html").filter(isCut);
    return [...cut, ...shown("button, select, a, input").filter(isSmall)].map((node) => node.outerHTML.slice(0, 150));
  }, leastPx);
}

/** Waits for the layout to settle, and then names what does not fit. */
export async function assertFits(page, leastPx) {
  await until(async () => !(await misfits(page, leastPx)).length).catch(() => {});
  assert.deepEqual(await misfits(page, leastPx), []);
}

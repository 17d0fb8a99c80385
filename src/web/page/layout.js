// How the lists and the plots share a small screen.

import { byId, element } from "./dom.js";

/** The second half of a double tap comes within this time. */
const DOUBLE_TAP_MS = 700;

/** @type {PointerEvent | undefined} */
let lastTap;
addEventListener("pointerdown", (event) => (lastTap = event), { capture: true });

/** Call it when a tap puts other controls under the finger, such as Dismiss or Delete. */
export function shieldLastTap() {
  if (!lastTap) return;
  const shield = document.body.appendChild(element("div", "shield"));
  Object.assign(shield.style, { left: `${lastTap.clientX}px`, top: `${lastTap.clientY}px` });
  // The focus stays where the first tap put it.
  shield.onmousedown = (event) => event.preventDefault();
  setTimeout(() => shield.remove(), DOUBLE_TAP_MS);
}

/** Gives one list all the room there is, or none.
 * @param {Element} [chosen] its button */
function enlarge(chosen) {
  shieldLastTap();
  for (const button of document.querySelectorAll(".enlarge")) button.ariaPressed = String(button === chosen);
}

export function offerEnlarging() {
  for (const button of document.querySelectorAll(".enlarge")) {
    button.addEventListener("click", () => enlarge(button.ariaPressed === "true" ? undefined : button));
  }
}

/** On a narrow screen the lists lie below the plots, or in their place. */
export function revealPlots() {
  const [plots, fromPx] = [byId("along"), scrollY];
  if (!plots.offsetHeight) enlarge();
  plots.scrollIntoView();
  if (scrollY !== fromPx) shieldLastTap();
}

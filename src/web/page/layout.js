// How the lists and the plots share a small screen.

import { byId } from "./dom.js";

/** Gives one list all the room there is, or none.
 * @param {Element} [chosen] its button */
function enlarge(chosen) {
  for (const button of document.querySelectorAll(".enlarge")) button.ariaPressed = String(button === chosen);
}

export function offerEnlarging() {
  for (const button of document.querySelectorAll(".enlarge")) {
    button.addEventListener("click", () => enlarge(button.ariaPressed === "true" ? undefined : button));
  }
}

/** On a narrow screen the lists lie below the plots, or in their place. */
export function revealPlots() {
  if (!byId("along").offsetHeight) enlarge();
  scrollTo(0, 0);
}

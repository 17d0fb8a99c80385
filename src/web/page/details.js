// A finished survey arrives as outlines. This fetches the summaries of what is on show.

import { address } from "./feed.js";

export class Details {
  #asked = "";
  #busy = false;

  /** @param {import("./flight.js").Flight} flight @param {() => void} onLoad */
  constructor(flight, onLoad) {
    this.flight = flight;
    this.onLoad = onLoad;
  }

  /** Call it when the outlines have come anew. */
  forget() {
    this.#asked = "";
  }

  /** @param {Summary[]} soundings of one pass, those whose numbers `step` divides @param {number} step */
  async need(soundings, step) {
    const lacking = soundings.filter((sounding) => sounding.is_outline);
    if (this.#busy || !lacking.length) return;
    const [first, last] = [lacking[0], lacking[lacking.length - 1]].map(({ sounding }) => String(sounding));
    const route = address("api/summaries", { first, last, step: String(step) });
    // An answer that did not help would not help the second time.
    if (route === this.#asked) return;
    [this.#asked, this.#busy] = [route, true];
    try {
      for (const summary of await (await fetch(route)).json()) this.flight.add(summary);
      this.onLoad();
    } catch {
      this.#asked = "";
    }
    this.#busy = false;
  }
}

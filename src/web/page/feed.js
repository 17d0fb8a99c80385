// The connection to the daemon, which mends itself.

import { duration } from "./dom.js";

/** The daemon speaks four times a second, so this much silence means that it is gone, whatever the socket says. */
const SILENCE_MS = 4000;
const RETRY_MS = 1000;

/** @typedef {{ name: string, words: string }} Outage */

const token = new URLSearchParams(location.search).get("token");

/** @param {string} route @param {Record<string, string>} query */
export function address(route, query = {}) {
  return `${route}?${new URLSearchParams(token === null ? query : { ...query, token })}`;
}

/** @type {Promise<unknown>} */
let lastPost = Promise.resolve();

/** Has the daemon add to the crew's log. Actions arrive in the order that they were taken.
 * @param {object} action */
export function post(action) {
  const answer = lastPost.then(() => postNow(action));
  lastPost = answer.catch(() => {});
  return answer;
}

/** @param {object} action @returns {Promise<CrewLog>} */
async function postNow(action) {
  const request = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(action) };
  const answer = await fetch(address("api/crew"), { ...request, signal: AbortSignal.timeout(SILENCE_MS) }).catch(() => {
    throw new Error("the daemon does not answer");
  });
  if (!answer.ok) throw new Error((await answer.json()).error);
  return answer.json();
}

export class Feed {
  #run = "";
  #revision = 0;
  #heardMs = performance.now();
  #triedMs = -Infinity;
  #refused = false;
  /** @type {EventSource | undefined} */
  #source;

  /** @param {Record<string, (data: any) => void>} handlers by event; `restart` is called when another run answers */
  constructor(handlers) {
    this.handlers = handlers;
    this.#mend();
    setInterval(() => this.#mend(), RETRY_MS);
  }

  /** Why nothing is being heard, or null while all is well.
   * @returns {Outage | null} */
  get outage() {
    const silentMs = performance.now() - this.#heardMs;
    if (this.#refused && token === null)
      return { name: "No token", words: "TOKEN MISSING. Add ?token=… to the address." };
    if (this.#refused) return { name: "Wrong token", words: "WRONG TOKEN. Check what follows ?token= in the address." };
    const words = `DAEMON LOST for ${duration(silentMs / 1000)}. What you see is old. Reconnecting…`;
    return silentMs > SILENCE_MS ? { name: "No daemon", words } : null;
  }

  #mend() {
    const silent = performance.now() - Math.max(this.#heardMs, this.#triedMs) > SILENCE_MS;
    if (this.#source && this.#source.readyState !== EventSource.CLOSED && !silent) return;
    this.#source?.close();
    this.#triedMs = performance.now();
    const source = new EventSource(
      address("api/events", { run: this.#run, after: String(this.#revision), outlines: "true" }),
    );
    this.#source = source;
    // The browser's own retry would ask again from the old revision, and gives up after a refusal.
    source.onerror = async () => {
      source.close();
      this.#refused = await fetch(address("api/survey")).then(
        (answer) => answer.status === 401,
        () => false,
      );
    };
    for (const name of ["hello", "truth", "survey", "soundings", "outlines", "crew", "alerts", "health"]) {
      source.addEventListener(name, (event) => this.#receive(name, JSON.parse(event.data)));
    }
  }

  /** @param {string} name @param {any} data */
  #receive(name, data) {
    [this.#heardMs, this.#refused] = [performance.now(), false];
    if (name === "hello" && data.run !== this.#run) {
      [this.#run, this.#revision] = [data.run, 0];
      this.handlers.restart(null);
    }
    if (name === "soundings" || name === "outlines") this.#revision = data.revision;
    this.handlers[name]?.(data);
    // A long survey takes the page a while, which is no silence of the daemon's.
    this.#heardMs = performance.now();
  }
}

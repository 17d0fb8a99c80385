// For an operator who is looking elsewhere: alarms and new alerts sound, and stay until they are acknowledged.
//
// The daemon keeps its own alarms in the crew's log, for every page. Only its being lost is this page's to remember.

import { byId, setText, title } from "./dom.js";
import { Sounder } from "./sounder.js";
import { symbol, tone } from "./theme.js";

/** @typedef {Record<string, string>} Alarms the words of each, by its cause */

/** @param {{ cause: string, unix_time_s: number }} alarm */
const nameOf = ({ cause, unix_time_s }) => `${cause} ${unix_time_s}`;

/** Without the explanation, which the red bar has. @param {{ cause: string, note: string }} alarm @param {Alarms} lasting */
const wordsOf = ({ cause, note }, lasting) =>
  `${cause in lasting ? "" : "Was: "}${(lasting[cause] ?? note).split(/[:.] /)[0]}`;

export class Attention {
  /** @type {{ note: string, isAcknowledged: boolean } | undefined} */
  #loss;
  /** The daemon may be what is lost, so its alarms fall silent without it. @type {Set<string>} */
  #silenced = new Set();
  #alertCount = 0;
  #sounder = new Sounder(byId("sound"));

  /** @param {import("./flight.js").Flight} flight @param {(action: object) => Promise<CrewLog | undefined>} act */
  constructor(flight, act) {
    this.flight = flight;
    byId("attention").onclick = () => {
      const alerts = flight.unacknowledged.map(({ flag, line, start, end }) => ({
        flag,
        line,
        first_fiducial: start.fiducial,
        last_fiducial: end.fiducial,
      }));
      const waiting_alarms = flight.crew.waiting_alarms ?? [];
      const alarms = this.#loss && !this.#loss.isAcknowledged ? [this.#loss.note] : [];
      if (this.#loss) this.#loss.isAcknowledged = true;
      this.#silenced = new Set(waiting_alarms.map(nameOf));
      act({ action: "acknowledge", alerts, alarms, waiting_alarms });
    };
  }

  /** @param {Alarms} lasting */
  show(lasting) {
    const { crew, unacknowledged: alerts } = this.flight;
    if (lasting.daemon) this.#loss = { note: lasting.daemon, isAcknowledged: this.#loss?.isAcknowledged ?? false };
    else if (this.#loss?.isAcknowledged) this.#loss = undefined;
    // Once the daemon is back, what it has not logged as acknowledged still waits.
    const waiting = (crew.waiting_alarms ?? []).filter(
      (alarm) => !lasting.daemon || !this.#silenced.has(nameOf(alarm)),
    );
    const alarms = [...waiting, ...(this.#loss?.isAcknowledged === false ? [{ ...this.#loss, cause: "daemon" }] : [])];

    const [alarm, alert] = [alarms.findLast(({ cause }) => cause in lasting) ?? alarms.at(-1), alerts.at(-1)];
    const others = alarms.length + alerts.length - 1;
    const button = /** @type {HTMLButtonElement} */ (byId("attention"));
    const [strong, small] = button.children;
    button.disabled = !alarm && !alert;
    button.className = alarm ? "alarm" : alert ? tone(alert.flag) : "idle";
    const alertWords = alert
      ? `${symbol(alert.flag)} ${title(alert.flag)}, ${this.flight.passName(alert)}`
      : "Nothing new";
    setText(strong, alarm ? wordsOf(alarm, lasting) : alertWords);
    setText(small, button.disabled ? "" : `${others ? `and ${others} more · ` : ""}Tap to acknowledge`);
    this.#sounder.ring(alarm ? "alarm" : alert ? "alert" : null, alerts.length > this.#alertCount);
    this.#alertCount = alerts.length;
  }
}

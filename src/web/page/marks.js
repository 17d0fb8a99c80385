// A mark is taken at the touch, while the place is still below. Its note may follow, and may be changed later.

import { byId, fixed, lineName, setText } from "./dom.js";
import { shieldLastTap } from "./layout.js";

/** A second tap within this time is the same tap, in a shaking cabin. */
const SAME_TAP_MS = 1500;

/** @param {Mark} mark */
function placeOf({ at, is_position_old }) {
  if (!at) return "It has no position, since no data have come.";
  const place = `${lineName(at.line)}, fiducial ${fixed(at.fiducial, 1)}`;
  return is_position_old ? `The position is old, since no data were coming in: ${place}` : place;
}

export class MarkBox {
  #dialog = /** @type {HTMLDialogElement} */ (byId("note"));
  #input = /** @type {HTMLInputElement} */ (byId("note-text"));
  /** The mark on show, and its place in the log. @type {{ mark: Mark, index: number } | undefined} */
  #shown;
  #tappedMs = -Infinity;

  /** @param {import("./flight.js").Flight} flight @param {(action: object) => Promise<CrewLog | undefined>} act */
  constructor(flight, act) {
    this.flight = flight;
    this.act = act;
    byId("mark").onclick = () => this.#takeMark();
    for (const button of byId("usual-notes").querySelectorAll("button")) {
      button.onclick = () => this.#finish({ action: "note", note: button.textContent });
    }
    /** @type {HTMLFormElement} */ (this.#input.form).onsubmit = (event) => {
      event.preventDefault();
      this.#finish({ action: "note", note: this.#input.value });
    };
    byId("note-delete").onclick = () => this.#finish({ action: "delete" });
    byId("note-close").onclick = () => this.close();
  }

  get isOpen() {
    return this.#dialog.open;
  }

  close() {
    this.#keepTyped();
    this.#hide();
  }

  #hide() {
    shieldLastTap();
    this.#dialog.close();
    this.#tappedMs = -Infinity;
  }

  #keepTyped() {
    const [shown, note] = [this.#shown, this.#input.value];
    if (!this.isOpen || !this.#isInLog || note === shown?.mark.note) return;
    this.act({ action: "note", mark: shown?.index, note });
  }

  /** Shows a mark. What has been typed for the one before is saved first.
   * @param {number} index @param {CrewLog} log */
  open(index, log = this.flight.crew) {
    if (this.isOpen && this.#shown?.index === index && this.#isInLog) return;
    this.#keepTyped();
    shieldLastTap();
    this.#shown = { mark: log.marks[index], index };
    this.#input.value = log.marks[index].note;
    setText(byId("note-place"), placeOf(log.marks[index]));
    this.show();
    // Not modal, so that an alarm can still be acknowledged.
    this.#dialog.show();
    // Not on a button, which a typed space would press. Nor, on a tablet, where it would bring up the keyboard.
    (matchMedia("(pointer: fine)").matches ? this.#input : this.#dialog).focus();
  }

  /** Call it when the crew's log has changed. */
  show() {
    const isSaved = this.#isInLog && this.flight.crew.is_saved;
    setText(byId("note-title"), `Mark ${(this.#shown?.index ?? 0) + 1} is ${isSaved ? "saved" : "NOT saved yet"}`);
    byId("note-title").className = isSaved ? "" : "warning";
  }

  /** A daemon that stopped before it had written the mark comes back without it. */
  get #isInLog() {
    const shown = this.#shown;
    return Boolean(shown && this.flight.crew.marks[shown.index]?.unix_time_s === shown.mark.unix_time_s);
  }

  async #takeMark() {
    if (performance.now() - this.#tappedMs < SAME_TAP_MS) return;
    this.#tappedMs = performance.now();
    const log = await this.act({ action: "mark" });
    if (log) this.open(log.marks.length - 1, log);
  }

  /** @param {object} action on the mark on show */
  async #finish(action) {
    const shown = this.#shown;
    if ((await this.act({ ...action, mark: shown?.index })) && shown === this.#shown) this.#hide();
  }
}

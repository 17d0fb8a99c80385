// The two sounds. They are made here, so that the page needs no files for them.

import { setText } from "./dom.js";

/** Pitches in hertz, above most of a helicopter's noise, and the pause before the tune comes again. */
const TUNES = {
  alarm: { notes: [1400, 950, 1400, 950], everyMs: 2500 },
  alert: { notes: [1050, 1320, 1570], everyMs: 10_000 },
};
const NOTE_S = 0.18;

export class Sounder {
  #context = new AudioContext();
  #muted = false;
  /** @type {string | null} */
  #tune = null;
  #playedMs = 0;

  /** @param {HTMLElement} button */
  constructor(button) {
    this.button = button;
    // Otherwise the silent switch of an iPad or an iPhone mutes the alarm.
    if ("audioSession" in navigator) Object.assign(Object(navigator.audioSession), { type: "playback" });
    let wasBlocked = false;
    // A browser allows sound only once the page has been touched.
    for (const name of ["pointerdown", "keydown"]) {
      document.addEventListener(name, () => (wasBlocked = this.#isBlocked), true);
    }
    for (const name of ["click", "keyup"]) document.addEventListener(name, () => this.#context.resume(), true);
    button.onclick = () => {
      this.#muted = !this.#muted && !wasBlocked;
      if (!this.#muted) this.#play("alert");
    };
  }

  get #isBlocked() {
    return this.#context.state !== "running";
  }

  /** Call it several times a second.
   * @param {keyof TUNES | null} tune @param {boolean} isNews plays it at once */
  ring(tune, isNews) {
    const isOn = !this.#muted && !this.#isBlocked;
    setText(this.button, isOn ? "Sound on" : this.#muted ? "Sound off" : "Tap for sound");
    this.button.classList.toggle("warning", !isOn);
    const isDue = tune && (isNews || tune !== this.#tune || performance.now() - this.#playedMs > TUNES[tune].everyMs);
    if (isDue && isOn) this.#play(tune);
    this.#tune = isOn ? tune : null;
  }

  /** @param {keyof TUNES} tune */
  #play(tune) {
    this.#playedMs = performance.now();
    TUNES[tune].notes.forEach((frequency, index) => {
      const startS = this.#context.currentTime + index * NOTE_S;
      const note = new OscillatorNode(this.#context, { frequency, type: tune === "alarm" ? "square" : "triangle" });
      note.connect(new GainNode(this.#context, { gain: 0.4 })).connect(this.#context.destination);
      note.start(startS);
      note.stop(startS + 0.9 * NOTE_S);
    });
  }
}

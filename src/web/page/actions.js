// What the crew asks the daemon to log.

import { post } from "./feed.js";

/** How long a refusal of the daemon's stays on show. */
const REFUSAL_MS = 8000;

let refusal = { text: "", untilMs: 0 };

/** The warning for an action that has just failed, if any. */
export const refusals = () => (performance.now() < refusal.untilMs ? [refusal.text] : []);

/** @param {object} action @returns {Promise<CrewLog | undefined>} */
export const act = (action) =>
  post(action).catch((error) => {
    refusal = { text: `Not saved: ${error.message}`, untilMs: performance.now() + REFUSAL_MS };
    return undefined;
  });

/** Shows the decision at once, so that a second tap takes it back however soon it comes.
 * @param {Reflight} reflight @param {Decision} choice @param {() => void} onChange */
export async function decide(reflight, choice, onChange) {
  const { kind, line, first_fiducial, last_fiducial, start, decision: before } = reflight;
  const decision = (reflight.decision = before === choice ? null : choice);
  onChange();
  if (await act({ action: "decide", kind, line, first_fiducial, last_fiducial, start, decision })) return;
  reflight.decision = before;
  onChange();
}

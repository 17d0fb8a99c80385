// The alerts, the marks, the reflight list and the rest of the plan, beside the plots.

import { element, fixed, isWord, kilometres, setText, title } from "./dom.js";
import { symbol, tone } from "./theme.js";

/** More rows than this help nobody in flight; the files hold the whole list. */
const MOST_ROWS = 200;

/** @typedef {import("./flight.js").Flight} Flight */
/**
 * @typedef {object} Row
 * @property {Node} label
 * @property {string} line
 * @property {string} extent
 * @property {string} detail
 * @property {string} state a style class
 * @property {() => void} open
 * @property {{ text: string, pressed?: boolean, press: () => void }[]} [choices]
 */

/** @param {string} flag @param {string} [text] */
export const chip = (flag, text = title(flag)) => element("span", `chip ${tone(flag)}`, `${symbol(flag)} ${text}`);

/** @param {...(string | false | undefined)} facts */
const joined = (...facts) => facts.filter(Boolean).join(" · ");

/** Buttons are kept and refilled, so that one is not swapped from under a finger between press and release.
 * @template Item @param {HTMLElement} host @param {Item[]} items @param {(item: Item, index: number) => Row} row
 * @param {string} emptyText */
function fill(host, items, row, emptyText) {
  const rows = items.slice(0, MOST_ROWS).map(row);
  host.dataset.note =
    items.length > rows.length ? `and ${items.length - rows.length} more` : rows.length ? "" : emptyText;
  while (host.children.length > rows.length) host.lastElementChild?.remove();
  rows.forEach(({ label, line, extent, detail, state, open, choices = [] }, index) => {
    const entry = host.children[index] ?? host.appendChild(element("div", "", element("button", "row")));
    entry.className = `entry ${state}`;
    while (entry.children.length <= choices.length) entry.append(element("button", "choice"));
    while (entry.children.length > choices.length + 1) entry.lastElementChild?.remove();
    const [button, ...others] = entry.querySelectorAll("button");
    button.onclick = open;
    button.replaceChildren(
      label,
      element("b", isWord(line) ? "word" : "", line),
      element("span", "extent", extent),
      element("small", "", detail),
    );
    choices.forEach(({ text, pressed, press }, order) => {
      setText(others[order], text);
      others[order].ariaPressed = pressed === undefined ? null : String(pressed);
      others[order].onclick = press;
    });
  });
}

/** Alerts and marks together, the newest first.
 * @param {HTMLElement} host @param {Flight} flight @param {(sounding: Summary | undefined) => void} onPick
 * @param {(mark: number) => void} onEdit */
export function showAlerts(host, flight, onPick, onEdit) {
  const unseen = new Set(flight.unacknowledged);
  /** @param {Alert} alert @returns {Row} */
  const alertRow = (alert) => ({
    label: chip(alert.flag),
    line: alert.line,
    extent: `${[...new Set([alert.start, alert.end].map((at) => kilometres(at.distance_m)))].join("–")} km`,
    detail: joined(flight.whichPass(alert), alert.reflown && "covered by another pass", alert.reason),
    state: unseen.has(alert) ? `unseen ${tone(alert.flag)}` : alert.reflown ? "done" : "",
    open: () => onPick(flight.peakOf(alert)),
  });
  /** @param {Flight["marks"][number]} mark @param {Summary | undefined} sounding @returns {Row} */
  const markRow = ({ at, note, index, number, is_position_old, flight: own = 0 }, sounding) => ({
    label: element("span", "chip text", `⚑ Mark ${number}`),
    line: at?.line ?? "",
    extent: at ? `fiducial ${fixed(at.fiducial, 1)}` : "",
    detail: joined(
      sounding ? flight.whichPass(sounding) : flight.hasSeveralFlights && flight.survey.flights?.[own].name,
      is_position_old && "old position",
      note,
    ),
    state: "",
    open: () => onPick(sounding),
    choices: flight.isFinished ? [] : [{ text: "Edit", press: () => onEdit(index) }],
  });
  const items = [
    ...flight.alerts.map((alert) => ({ order: alert.start.sounding, row: () => alertRow(alert) })),
    ...flight.marks.map((mark) => {
      const sounding = flight.locate(mark);
      return {
        order: sounding?.sounding ?? (mark.at ? Number.MAX_SAFE_INTEGER : -1),
        row: () => markRow(mark, sounding),
      };
    }),
  ];
  fill(host, items.sort((a, b) => a.order - b.order).reverse(), (item) => item.row(), "No alerts");
}

/** Its number is that of its route in the files.
 * @param {Flight} flight @param {Remaining} piece @param {(piece: Remaining) => void} onPlace @returns {Row} */
function remainingRow(flight, piece, onPlace) {
  const [isSkipped, route] = [flight.isSkipped(piece), `route P${flight.remaining.indexOf(piece) + 1}`];
  return {
    label: isSkipped ? chip("fault", "Skipped") : element("span", "chip idle", title(piece.state)),
    line: piece.line,
    extent: `${kilometres(piece.length_m)} km`,
    detail: isSkipped ? `No pass has flown it. It is ${route} of Not yet flown.` : title(route),
    state: "",
    open: () => onPlace(piece),
  };
}

/** The plan that is still to come. What was skipped is among the reflights.
 * @param {HTMLElement} host @param {Flight} flight @param {(piece: Remaining) => void} onPlace */
export function showRemaining(host, flight, onPlace) {
  const pieces = flight.remaining.filter((piece) => !flight.isSkipped(piece));
  const emptyText = flight.remaining.length ? "Only what was skipped" : "All of the plan has been flown";
  fill(host, pieces, (piece) => remainingRow(flight, piece, onPlace), emptyText);
}

/** The lines on either side of a target differ only in these words. The reason opens with the first target alone.
 * @param {Reflight} reflight */
function whereInfillLies({ anomalies = [], reason }) {
  if (!anomalies.length) return "";
  const opening = reason.split(":")[0];
  return anomalies.length > 1 ? opening.replace(/target \d+$/, `targets ${anomalies.join(", ")}`) : opening;
}

/** Faults, then what was skipped, then infill.
 * @param {HTMLElement} host @param {Flight} flight @param {(sounding: Summary | undefined) => void} onPick
 * @param {(piece: Remaining) => void} onPlace @param {(reflight: Reflight, choice: Decision) => void} onDecide */
export function showReflights(host, flight, onPick, onPlace, onDecide) {
  /** @param {Reflight} reflight @param {number} index @returns {Row} */
  function row(reflight, index) {
    const { kind, line, flags, first_fiducial, last_fiducial, priority, length_m, decision } = reflight;
    const task = kind === "fault" ? "Refly" : "Infill";
    /** A second press takes the decision back. @param {string} text @param {Decision} choice */
    const choice = (text, choice) => ({
      text: decision === choice ? "Undo" : text,
      pressed: decision === choice,
      press: () => onDecide(reflight, choice),
    });
    const facts = joined(
      flight.whichPass(reflight),
      decision ? title(decision) : `Priority ${priority}`,
      whereInfillLies(reflight),
      flags.map(title).join(", "),
      `fiducials ${fixed(first_fiducial, 0)} to ${fixed(last_fiducial, 0)}`,
    );
    return {
      label: chip(kind === "fault" ? "fault" : flags[0], decision === "dismissed" ? task : `${task} ${index + 1}`),
      line,
      extent: `${kilometres(length_m)} km`,
      detail: facts,
      state: decision === "dismissed" ? "done" : "",
      open: () => onPick(flight.worstOf(reflight)),
      choices: flight.isFinished ? [] : [choice("Accept", "accepted"), choice("Dismiss", "dismissed")],
    };
  }
  // The daemon lists dismissed entries last. Here they keep their place, under the finger that may want them back.
  const placed = [...flight.reflights.entries()].sort(([, a], [, b]) => a.rank - b.rank);
  /** @param {Kind} kind */
  const rowsOf = (kind) => placed.flatMap(([index, one]) => (one.kind === kind ? () => row(one, index) : []));
  const skipped = flight.skipped.map((piece) => () => remainingRow(flight, piece, onPlace));
  fill(host, [...rowsOf("fault"), ...skipped, ...rowsOf("anomaly")], (make) => make(), "Nothing to fly again");
}

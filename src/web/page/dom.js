// Building elements and wording numbers. Text only ever enters the page as text nodes.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node | string)} children
 */
export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/** @param {string} id */
export function byId(id) {
  const node = document.getElementById(id);
  if (!node) throw new Error(`the page has no #${id}`);
  return node;
}

/** Leaves equal text alone, so that a selection survives and a screen reader stays quiet.
 * @param {Element} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @param {number} value @param {number} digits significant ones */
export function figure(value, digits = 3) {
  const rounded = Number(value.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e6);
  return (plain ? String(rounded) : rounded.toExponential()).replaceAll("-", "−");
}

/** @param {number} value @param {number} decimals */
export const fixed = (value, decimals) =>
  value
    .toFixed(decimals)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");

/** @param {number} metres */
export const kilometres = (metres) => fixed(metres / 1000, 2);

/** @param {number} value */
export const count = (value) => value.toLocaleString("en");

/** @param {number} number @param {string} noun @param {string} nouns */
export const several = (number, noun, nouns = `${noun}s`) => `${count(number)} ${number === 1 ? noun : nouns}`;

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 100) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** @param {Quantiles} quantiles @param {string} unit */
export const interval = ({ p05, p50, p95 }, unit) => `${figure(p50)}${unit} (${figure(p05)} to ${figure(p95)})`;

/** @param {Quantiles} seconds */
export const milliseconds = ({ p05, p50, p95 }) => interval({ p05: 1e3 * p05, p50: 1e3 * p50, p95: 1e3 * p95 }, " ms");

/** @param {Summary} sounding */
export function evidence({ ln_bfipd, ln_bfipd_se, ln_bfipd_is_lower_bound }) {
  if (ln_bfipd === undefined) return "";
  return ln_bfipd_is_lower_bound ? `≥ ${fixed(ln_bfipd, 0)}` : `${fixed(ln_bfipd, 1)} ± ${fixed(ln_bfipd_se ?? 0, 1)}`;
}

/** Flags whose names alone would mislead.
 * @type {Record<string, string>} */
const TITLES = { unusable: "Unusable data", repeat_level: "Repeats differ" };

/** Words for the name of a flag or a check.
 * @param {string} name */
export function title(name) {
  const words = (TITLES[name] ?? name).replaceAll("_", " ").replace(/\b(ip|gps)\b/g, (word) => word.toUpperCase());
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** A name such as "turn" or "ferry", which says by itself what the track is.
 * @param {string} line */
export const isWord = (line) => /^\p{L}{3,}$/u.test(line);

/** @param {string} line */
export const lineName = (line) => (isWord(line) ? title(line) : line ? `Line ${line}` : "Unnamed line");

/** Makes a group of buttons choose one value. Returns a way to choose without a press.
 * @param {HTMLElement} group @param {(value: string) => void} onChoice */
export function offerChoice(group, onChoice) {
  const buttons = [...group.querySelectorAll("button")];
  /** @param {string} value */
  function choose(value) {
    for (const button of buttons) button.setAttribute("aria-pressed", String(button.value === value));
    onChoice(value);
  }
  for (const button of buttons) button.onclick = () => choose(button.value);
  return choose;
}

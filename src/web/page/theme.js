// Canvas colours, read from the style sheet so that each is chosen once.

export const FONT = '-apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif';
const RAMP_STEPS = 256;

/** @type {Map<string, string>} */
const inks = new Map();
/** @type {Map<string, Uint8ClampedArray>} */
const ramps = new Map();

/** @param {string} name of a custom property, without its dashes */
export function ink(name) {
  const colour = inks.get(name) ?? getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
  inks.set(name, colour);
  return colour;
}

/** @param {string} name @param {number} opacity from 0 to 1 */
export function wash(name, opacity) {
  return (
    ink(name) +
    Math.round(opacity * 255)
      .toString(16)
      .padStart(2, "0")
  );
}

/** Red, green, blue and alpha of each step along a list of colours.
 * @param {string} name */
export function ramp(name) {
  let steps = ramps.get(name);
  if (!steps) {
    const context = scratch(RAMP_STEPS, 1);
    const gradient = context.createLinearGradient(0, 0, RAMP_STEPS, 0);
    ink(name)
      .split(",")
      .forEach((stop, index, stops) => gradient.addColorStop(index / (stops.length - 1 || 1), stop.trim()));
    context.fillStyle = gradient;
    context.fillRect(0, 0, RAMP_STEPS, 1);
    steps = context.getImageData(0, 0, RAMP_STEPS, 1).data;
    ramps.set(name, steps);
  }
  return steps;
}

/** A canvas off the page.
 * @param {number} width @param {number} height */
export function scratch(width, height) {
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  return /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
}

/** Text at a pixel, with a halo that keeps it legible over anything.
 * @param {CanvasRenderingContext2D} context @param {string} text @param {number} left @param {number} top
 * @param {string} colour @param {{ align?: CanvasTextAlign, size?: number, halo?: boolean }} style */
export function write(context, text, left, top, colour, { align = "left", size = 11, halo = true } = {}) {
  Object.assign(context, {
    font: `600 ${size}px ${FONT}`,
    textAlign: align,
    textBaseline: "middle",
    lineJoin: "round",
  });
  Object.assign(context, { fillStyle: colour, strokeStyle: ink("panel"), lineWidth: 3 });
  context.setLineDash([]);
  if (halo) context.strokeText(text, left, top);
  context.fillText(text, left, top);
}

/** @param {"day" | "night"} theme */
export function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  inks.clear();
  ramps.clear();
}

/** The colour and the style class of a flag: anomalies have their own, mere notes are grey, and the rest are faults.
 * @param {string} flag */
export function tone(flag) {
  if (["unconverged", "ip_doubt", "high_altitude", "viscous", "culture", "zero_level"].includes(flag)) return "idle";
  if (flag === "ip_if_layered") return "layered";
  if (flag === "thin_conductor") return "body";
  return ["ip", "conductor", "body", "unexplained"].includes(flag) ? flag : "fault";
}

/** A shape for each tone, so that colour never carries the meaning alone.
 * @param {string} flag */
export function symbol(flag) {
  return { ip: "◆", layered: "◇", body: "★", conductor: "●", fault: "▲" }[tone(flag)] ?? "■";
}

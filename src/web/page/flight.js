// Everything known of a flight, in the order that the plots need.

import { lineName } from "./dom.js";

/** The first index whose item is not `before`.
 * @template Item @param {Item[]} items @param {(item: Item) => boolean} before */
export function bisect(items, before) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (before(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @template Item @param {Item[]} items in rising order of `key` @param {(item: Item) => number} key @param {number} value
 * @returns {Item | undefined} */
export function nearest(items, key, value) {
  const index = bisect(items, (item) => key(item) < value);
  const [before, after] = [items[index - 1], items[index]];
  return before && (!after || value - key(before) < key(after) - value) ? before : after;
}

/** @param {Summary[]} soundings of one pass @param {(before: Summary, next: Summary) => number} metres */
function usualLength(soundings, metres) {
  const stride = Math.ceil(soundings.length / 100);
  const lengths = [];
  for (let index = 1; index < soundings.length; index += stride) {
    lengths.push(metres(soundings[index - 1], soundings[index]));
  }
  return lengths.sort((a, b) => a - b)[(lengths.length - 1) >> 1] || 30;
}

/** The usual distance between these soundings.
 * @param {Summary[]} soundings */
export const usualStep = (soundings) => usualLength(soundings, (before, next) => next.distance_m - before.distance_m);

/** The track that one sounding stands for. It is less than the step where others wait, or are left out.
 * @param {Summary[]} soundings */
export const soundingLength = (soundings) =>
  usualLength(soundings, (before, next) => (next.distance_m - before.distance_m) / (next.sounding - before.sounding));

/** A sounding of a finished survey, until its summary is fetched. The order is that of `Row` in finished.rs.
 * @param {any[]} row @returns {Summary} */
export function fromRow([sounding, pass, line, fiducial, metres, flags, figures, off_survey]) {
  /** @param {number | null} value */
  const alone = (value) => (value === null ? undefined : { p05: value, p50: value, p95: value });
  return {
    is_outline: true,
    sounding,
    pass,
    line,
    fiducial,
    distance_m: metres[0],
    easting: metres[1],
    northing: metres[2],
    height_m: metres[3],
    flags,
    ln_bfipd: figures[0] ?? undefined,
    conductance_s: alone(figures[1]),
    body_decay_constant_s: alone(figures[2]),
    ip_depth_seen_m: figures[3] ?? undefined,
    depth_to_conductor_m: alone(figures[5]),
    readings: { noise_ratio: figures[4], off_survey },
  };
}

/** Whether two ranges, each in either order, share a value.
 * @param {Span} one @param {Span} other */
const overlap = (one, other) => Math.min(...one) <= Math.max(...other) && Math.max(...one) >= Math.min(...other);

export class Flight {
  /** @type {Survey} */
  survey = { system: "", moments: [], ip_threshold: 3, conductance_depth_range_m: [0, 100], depth_edges_m: [] };
  /** The planned lines of all flights. @type {Record<string, Span[]>} */
  plan = {};
  /** @type {Pass[]} */
  passes = [];
  /** @type {Alert[]} */
  alerts = [];
  /** @type {import("./targets.js").Anomaly[]} */
  anomalies = [];
  /** @type {Alert[]} */
  unacknowledged = [];
  /** @type {Reflight[]} */
  reflights = [];
  /** @type {Remaining[]} */
  remaining = [];
  /** @type {Lengths} */
  lengths = { planned_m: null, survey_m: 0, accepted_m: 0, to_fly_again_m: 0, remaining_m: 0 };
  /** Data are coming in. */
  isUnderway = false;
  /** Some soundings still wait for their inversion. */
  isBehind = false;
  /** @type {CrewLog} */
  crew = { marks: [], acknowledged: [] };
  /** @type {Truth[]} */
  truth = [];
  /** Rises whenever the map would change. */
  revision = 0;

  clear() {
    Object.assign(this, new Flight(), { revision: this.revision + 1 });
  }

  /** @param {Survey} survey */
  setSurvey(survey) {
    this.survey = survey;
    this.plan = Object.fromEntries(
      (survey.flights ?? [survey]).flatMap(({ limits }) => Object.entries(limits?.plan ?? {})),
    );
  }

  /** The page is that of `view`. */
  get isFinished() {
    return Boolean(this.survey.flights);
  }

  /** The rest of the last line counts as skipped as soon as nobody is flying it.
   * @param {Remaining} piece */
  isSkipped({ state }) {
    return state === "skipped" || (state === "ahead" && !this.isUnderway);
  }

  get skipped() {
    return this.remaining.filter((piece) => this.isSkipped(piece));
  }

  /** Flights of one survey may differ in system and limits.
   * @param {{ pass: number } | undefined} of @returns {Survey & Partial<FlightOfSurvey>} */
  surveyOf(of) {
    return this.survey.flights?.filter(({ first_pass }) => first_pass <= (of?.pass ?? 0)).at(-1) ?? this.survey;
  }

  /** Takes soundings in any order; a later one replaces its namesake.
   * @param {Summary} summary */
  add(summary) {
    Object.assign(summary, summary.drawn);
    if (this.truth.length) summary.truth = nearest(this.truth, (truth) => truth.fiducial, summary.fiducial);
    const place = bisect(this.passes, (pass) => pass.pass < summary.pass);
    if (this.passes[place]?.pass !== summary.pass) {
      this.passes.splice(place, 0, { pass: summary.pass, line: summary.line, soundings: [], revision: 0 });
    }
    const { soundings } = this.passes[place];
    const index = bisect(soundings, (other) => other.sounding < summary.sounding);
    const replaced = soundings.splice(index, soundings[index]?.sounding === summary.sounding ? 1 : 0, summary);
    if (!replaced[0]?.is_outline) this.passes[place].revision = ++this.revision;
  }

  /** Call it when the alerts or the crew's log have changed. */
  findUnacknowledged() {
    /** @param {Alert} alert */
    const isSeen = ({ flag, line, start, end }) =>
      this.crew.acknowledged.some(
        (seen) =>
          seen.flag === flag &&
          seen.line === line &&
          overlap([seen.first_fiducial, seen.last_fiducial], [start.fiducial, end.fiducial]),
      );
    this.unacknowledged = this.isFinished ? [] : this.alerts.filter((alert) => !isSeen(alert));
  }

  /** Those that have not been deleted. Each flight numbers its own. */
  get marks() {
    const { marks } = this.crew;
    /** @param {Mark} mark */
    const firstOfFlight = ({ flight = 0 }) => bisect(marks, (other) => (other.flight ?? 0) < flight);
    return marks.flatMap((mark, index) =>
      mark.is_deleted ? [] : { ...mark, index, number: index - firstOfFlight(mark) + 1 },
    );
  }

  /** The sounding nearest to a mark, on that pass of its own flight whose fiducials come closest to it.
   * @param {Mark} mark */
  locate({ at, flight }) {
    if (!at) return undefined;
    const own = flight === undefined ? undefined : this.survey.flights?.[flight];
    const passes = this.passes.filter((pass) => pass.line === at.line && (!own || this.surveyOf(pass) === own));
    const closest = passes.flatMap(
      ({ soundings }) => nearest(soundings, ({ fiducial }) => fiducial, at.fiducial) ?? [],
    );
    return closest.sort((a, b) => Math.abs(a.fiducial - at.fiducial) - Math.abs(b.fiducial - at.fiducial)).at(0);
  }

  /** The worst sounding of an alert, or a stand-in while that waits for its inversion.
   * @param {Pick<Alert, "pass" | "line" | "peak">} alert @returns {Summary} */
  peakOf({ pass, line, peak }) {
    return this.find(pass, peak.sounding) ?? { ...peak, pass, line, height_m: null, flags: [], is_awaited: true };
  }

  /** @param {import("./targets.js").Crossing} crossing */
  middleOf({ pass, line, start, end }) {
    /** @param {"sounding" | "fiducial" | "distance_m"} field */
    const middle = (field) => (start[field] + end[field]) / 2;
    const [sounding, fiducial, distance_m] = [Math.round(middle("sounding")), middle("fiducial"), middle("distance_m")];
    return this.peakOf({ pass, line, peak: { ...start, sounding, fiducial, distance_m } });
  }

  /** The worst sounding of an entry. It may be only part of its alert, or have none, and then its middle stands in.
   * @param {Reflight} reflight */
  worstOf({ kind, pass, first_fiducial: first, last_fiducial: last, anomalies = [] }) {
    const alerts = this.alerts.filter((alert) => alert.kind === kind && alert.pass === pass);
    const worst = alerts.find(({ peak }) => overlap([first, last], [peak.fiducial, peak.fiducial]));
    if (worst) return this.peakOf(worst);
    const crossings = this.anomalies.flatMap(({ number, crossings }) => (anomalies.includes(number) ? crossings : []));
    const crossing = crossings.find((one) => one.pass === pass);
    if (crossing) return this.middleOf(crossing);
    /** @param {Summary} sounding */
    const offMiddle = ({ fiducial }) => Math.abs(fiducial - (first + last) / 2);
    return this.pass(pass)?.soundings.reduce((best, next) => (offMiddle(next) < offMiddle(best) ? next : best));
  }

  /** The stretches of a pass whose soundings still wait for their inversion.
   * @param {Pass} pass @returns {Span[]} */
  waitingM(pass) {
    if (!this.isBehind) return [];
    const lastBefore = this.passes[this.passes.indexOf(pass) - 1]?.soundings.at(-1)?.sounding ?? -1;
    return pass.soundings.flatMap(({ sounding, distance_m }, index) => {
      const before = pass.soundings[index - 1] ?? { sounding: lastBefore, distance_m: 0 };
      return sounding > before.sounding + 1 ? [/** @type {Span} */ ([before.distance_m, distance_m])] : [];
    });
  }

  /** One that has something to show, and not the climb to altitude. */
  firstTellingPass() {
    const inverted = () => this.passes.find(({ soundings }) => soundings.some((sounding) => sounding.conductance_s));
    return this.pass(this.alerts[0]?.pass) ?? inverted() ?? this.passes.at(0);
  }

  get newest() {
    return this.passes.at(-1)?.soundings.at(-1);
  }

  get size() {
    return this.passes.reduce((sum, pass) => sum + pass.soundings.length, 0);
  }

  /** Tells a pass from the others over its line, and names its flight. Empty where nothing needs telling apart.
   * @param {{ line: string, pass: number }} of */
  whichPass({ line, pass }) {
    const others = this.passes.filter((other) => other.line === line && other.pass !== pass);
    const words = others.length ? [`pass ${others.filter((other) => other.pass < pass).length + 1}`] : [];
    return words.concat(this.hasSeveralFlights ? (this.surveyOf({ pass }).name ?? []) : []).join(" · ");
  }

  get hasSeveralFlights() {
    return (this.survey.flights?.length ?? 0) > 1;
  }

  /** @param {{ line: string, pass: number }} of */
  passName(of) {
    return [lineName(of.line), this.whichPass(of)].filter(Boolean).join(" · ");
  }

  /** @param {number | undefined} number */
  pass(number) {
    return this.passes.find((pass) => pass.pass === number);
  }

  /** @param {number} pass @param {number} sounding */
  find(pass, sounding) {
    const closest = nearest(this.pass(pass)?.soundings ?? [], (summary) => summary.sounding, sounding);
    return closest?.sounding === sounding ? closest : undefined;
  }
}

// The flown lines in colour. A few soundings are drawn as strokes, and many straight into pixels.

import { usualStep } from "./flight.js";
import { SHADES } from "./map_colours.js";
import { ink, ramp, scratch } from "./theme.js";

/** @typedef {[west: number, south: number, east: number, north: number]} Box */
/** @typedef {{ west: number, north: number, pixelM: number, width: number, height: number }} Frame */

const MOST_STROKES = 3000;
/** Of a line on the ground; about half of the usual spacing between lines. */
const WIDTH_M = 110;

/** A pass, packed so that a pan need not touch its soundings. */
export class Track {
  /** @param {Pass} pass @param {ReturnType<typeof import("./map_colours.js").colourScale>} scale */
  constructor(pass, scale) {
    this.pass = pass;
    this.key = Track.key(pass, scale);
    const placed = pass.soundings.filter(({ easting, northing }) => easting !== null && northing !== null);
    this.placed = placed;
    this.east = new Float64Array(placed.length);
    this.north = new Float64Array(placed.length);
    this.shades = new Uint8Array(placed.length);
    /** East and north from each sounding to the edge of the track that it stands for. */
    this.halves = new Float32Array(2 * placed.length);
    this.box = emptyBox();
    /** Without the climbs and ferry legs, which would shrink the survey to a speck. */
    this.surveyBox = emptyBox();
    this.isSurvey = placed.filter(isOnSurvey).length > placed.length / 2;
    const longestM = 1.5 * usualStep(pass.soundings);
    placed.forEach((sounding, index) => {
      const [east, north] = [Number(sounding.easting), Number(sounding.northing)];
      [this.east[index], this.north[index], this.shades[index]] = [east, north, scale.shade(sounding)];
      const [before, after] = [placed[index - 1] ?? sounding, placed[index + 1] ?? sounding];
      const eastM = Number(after.easting) - Number(before.easting);
      const northM = Number(after.northing) - Number(before.northing);
      const share = Math.min(
        before === sounding || after === sounding ? 0.5 : 0.25,
        longestM / 2 / Math.sqrt(eastM * eastM + northM * northM),
      );
      [this.halves[2 * index], this.halves[2 * index + 1]] = [share * eastM, share * northM];
      include(this.box, east, north);
      if (isOnSurvey(sounding)) include(this.surveyBox, east, north);
    });
  }

  /** Changes whenever the track must be made again.
   * @param {Pass} pass @param {{ key: string }} scale */
  static key(pass, scale) {
    return `${pass.revision} ${scale.key}`;
  }
}

/** @param {Summary} sounding */
const isOnSurvey = ({ flags, readings }) => !readings?.off_survey && !flags.includes("high_altitude");

/** @returns {Box} */
export const emptyBox = () => [Infinity, Infinity, -Infinity, -Infinity];

/** @param {Box} box @param {number} east @param {number} north */
export function include(box, east, north) {
  if (east < box[0]) box[0] = east;
  if (north < box[1]) box[1] = north;
  if (east > box[2]) box[2] = east;
  if (north > box[3]) box[3] = north;
}

/** Calls `visit` with the centre, the half step and the shade of each sounding in the frame, in pixels.
 * @param {Track[]} tracks @param {Frame} frame
 * @param {(x: number, y: number, dx: number, dy: number, shade: number) => void} visit */
function eachVisible(tracks, { west, north: top, pixelM, width, height }, visit) {
  const [right, bottom] = [west + width * pixelM, top - height * pixelM];
  for (const { box, east, north, halves, shades } of tracks) {
    const marginM = 100 + 10 * pixelM;
    if (box[0] > right + marginM || box[2] < west - marginM || box[1] > top + marginM || box[3] < bottom - marginM) {
      continue;
    }
    for (let index = 0; index < east.length; index++) {
      const [x, y] = [(east[index] - west) / pixelM, (top - north[index]) / pixelM];
      const [dx, dy] = [halves[2 * index] / pixelM, -halves[2 * index + 1] / pixelM];
      const reach = 10 + Math.abs(dx) + Math.abs(dy);
      if (x > -reach && x < width + reach && y > -reach && y < height + reach) visit(x, y, dx, dy, shades[index]);
    }
  }
}

/** Where soundings share a pixel the highest shows, so that no zoom hides an anomaly.
 * @param {CanvasRenderingContext2D} context @param {Track[]} tracks @param {Frame} frame @param {string} rampName */
export function drawTracks(context, tracks, frame, rampName) {
  const steps = ramp(rampName);
  const colours = Array.from({ length: SHADES + 1 }, (_, shade) => {
    const at = 4 * Math.round((255 * (shade - 1)) / (SHADES - 1));
    return shade ? steps.subarray(at, at + 4) : ramp("faded").subarray(0, 4);
  });
  let visible = 0;
  eachVisible(tracks, frame, () => visible++);
  const widthPx = Math.min(9, WIDTH_M / frame.pixelM);
  if (visible > MOST_STROKES) stamp(context, tracks, frame, colours, Math.max(2, Math.round(widthPx)));
  else stroke(context, tracks, frame, colours, Math.max(5, widthPx));
}

/** @param {CanvasRenderingContext2D} context @param {Track[]} tracks @param {Frame} frame
 * @param {Uint8ClampedArray[]} colours @param {number} widthPx */
function stroke(context, tracks, frame, colours, widthPx) {
  const paths = colours.map(() => new Path2D());
  eachVisible(tracks, frame, (x, y, dx, dy, shade) => {
    // A hair more, or seams show; and a lone sounding is a square.
    const grown = 1 + 0.4 / Math.hypot(dx, dy);
    const [alongX, alongY] = Number.isFinite(grown) ? [dx * grown, dy * grown] : [widthPx / 2, 0];
    paths[shade].moveTo(x - alongX, y - alongY);
    paths[shade].lineTo(x + alongX, y + alongY);
  });
  Object.assign(context, { lineCap: "butt", strokeStyle: ink("edge"), lineWidth: widthPx + 2 });
  for (const path of paths.slice(1)) context.stroke(path);
  paths.forEach((path, shade) => {
    const strokeStyle = `rgb(${colours[shade].slice(0, 3).join()})`;
    Object.assign(context, { strokeStyle, lineWidth: shade ? widthPx : 3 });
    context.stroke(path);
  });
}

/** @type {{ canvas: CanvasRenderingContext2D, image: ImageData, ranks: Uint8Array } | undefined} */
let sheet;

/** @param {CanvasRenderingContext2D} context @param {Track[]} tracks @param {Frame} frame
 * @param {Uint8ClampedArray[]} colours @param {number} widthPx */
function stamp(context, tracks, frame, colours, widthPx) {
  const { width, height } = frame;
  if (sheet?.image.width !== width || sheet.image.height !== height) {
    sheet = {
      canvas: scratch(width, height),
      image: new ImageData(width, height),
      ranks: new Uint8Array(width * height),
    };
  }
  const [ranks, pixels] = [sheet.ranks.fill(0), new Uint32Array(sheet.image.data.buffer).fill(0)];
  const packed = new Uint32Array(Uint8Array.from(colours.flatMap((colour) => [...colour])).buffer);
  eachVisible(tracks, frame, (x, y, dx, dy, shade) => {
    const count = Math.min(50, Math.ceil((2 * (Math.abs(dx) + Math.abs(dy))) / widthPx)) || 1;
    for (let step = 0; step < count; step++) {
      const share = (2 * step + 1) / count - 1;
      const [left, top] = [Math.round(x + share * dx - widthPx / 2), Math.round(y + share * dy - widthPx / 2)];
      for (let row = Math.max(0, top); row < Math.min(height, top + widthPx); row++) {
        const end = row * width + Math.min(width, left + widthPx);
        for (let at = row * width + Math.max(0, left); at < end; at++) {
          if (ranks[at] > shade) continue;
          ranks[at] = shade + 1;
          pixels[at] = packed[shade];
        }
      }
    }
  });
  sheet.canvas.putImageData(sheet.image, 0, 0);
  context.imageSmoothingEnabled = false;
  context.drawImage(sheet.canvas.canvas, 0, 0);
}

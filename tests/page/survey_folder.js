// A finished survey of any size, made by repeating the results of a small one along a grid of lines.

import { mkdir, open, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";

export const [WEST, SOUTH, LINE_SPACING_M, STEP_M] = [500_000, 6_500_000, 200, 30];

/** Lines 1001, 1002, … run east and back west. `change` may alter a result, given its column and line from 0. */
export async function repeatResults(from, to, { lines, perLine, firstLine = 0, change }) {
  const stored = (await readFile(join(from, "results.jsonl"), "utf8")).trim().split("\n").map(JSON.parse);
  await mkdir(to, { recursive: true });
  // The small survey's plan is not that of the grid.
  const settings = await readFile(join(from, "settings.toml"), "utf8");
  await writeFile(join(to, "settings.toml"), settings.replace(/^\[flags\.plan\]\n(.+\n)*/m, ""));
  const file = await open(join(to, "results.jsonl"), "w");
  for (let pass = 0; pass < lines; pass++) {
    const row = firstLine + pass;
    const results = Array.from({ length: perLine }, (_, along) => {
      const [sounding, column] = [pass * perLine + along, row % 2 ? perLine - 1 - along : along];
      const result = {
        ...stored[column % stored.length],
        sounding,
        pass,
        line: String(1001 + row),
        fiducial: 1.2 * sounding,
        distance_m: STEP_M * (along + 0.5),
        easting: WEST + STEP_M * column,
        northing: SOUTH + LINE_SPACING_M * row,
        latitude: null,
        longitude: null,
        flags: [],
        findings: [],
      };
      change?.(result, column, row);
      return `${JSON.stringify(result)}\n`;
    });
    await file.write(results.join(""));
  }
  await file.close();
  return to;
}

export function raise(result, flag) {
  result.flags.push(flag);
  result.findings.push({ flag, reason: `made-up ${flag}`, value: 2, limit: 1 });
}

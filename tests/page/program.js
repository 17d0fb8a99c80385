// Runs the program under test: the variable AIPWATCH, or else the debug build.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const PROGRAM = process.env.AIPWATCH ?? fileURLToPath(new URL("../../target/debug/aipwatch", import.meta.url));

/** Generous, since CI shares its cores. Shorten it to see a failure sooner. */
export const PATIENCE_MS = Number(process.env.PATIENCE_MS ?? 120_000);

/** Asks until the answer is truthy, and returns it. */
export async function until(ask, what = String(ask)) {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(50)) {
    const answer = await ask();
    if (answer) return answer;
  }
  throw new Error(`gave up waiting for ${what}`);
}

export function start(words, env = {}) {
  const child = spawn(PROGRAM, words, { env: { ...process.env, AIPWATCH_TOKEN: "", ...env } });
  let [output, ended] = ["", false];
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
  const status = once(child, "close").then(([code]) => ((ended = true), code));
  return {
    status,
    output: () => output,
    /** Waits for the pattern in what the program prints, and returns its first group. */
    says: (pattern) =>
      until(() => {
        const found = output.match(pattern)?.[1];
        if (!found && ended) throw new Error(`aipwatch ${words[0]} ended without ${pattern}:\n${output}`);
        return found;
      }, pattern),
    signal: (name) => child.kill(name),
    kill: () => (child.kill("SIGKILL"), status),
  };
}

// A simulated survey, and a daemon to fly it to.

import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";

import { PAGE, scratch } from "./harness.js";
import { start } from "./program.js";

/** The settings file, and the rows as objects. Lines run at 25 m/s with five rows a second. */
export async function simulate(name, options, system = "vtem") {
  const settings = fileURLToPath(new URL(`../../configs/${system}.toml`, import.meta.url));
  const plain = [
    "--calibration",
    "0",
    "--rate",
    "5",
    "--barren",
    ...(options.includes("--repeats") ? [] : ["--repeats", "0"]),
  ];
  const made = start(["simulate", "--config", settings, "--out", scratch(name), ...plain, ...options]);
  assert.equal(await made.status, 0, made.output());
  const text = await readFile(scratch(name, "flight.csv"), "utf8");
  const [header, ...lines] = text
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  const rows = lines.map((cells) => Object.fromEntries(header.map((column, at) => [column, cells[at]])));
  return { config: scratch(name, "survey.toml"), rows };
}

/** `send` takes rows, and puts their header first. */
export async function daemon(t, config, out, { http = "127.0.0.1:0", effort = 0.01, env } = {}) {
  const link = ["--udp", "127.0.0.1:0", "--wire", "text", "--http", http];
  const run = start(["run", "--config", config, "--out", scratch(out), "--effort", String(effort), ...link], env);
  t.after(run.kill);
  const [url, port] = [await run.says(PAGE), await run.says(/listening on \D+[\d.]+:(\d+)/)];
  async function send(rows, apartMs = 4) {
    const socket = createSocket("udp4");
    for (const cells of [Object.keys(rows[0]), ...rows.map(Object.values)]) {
      await new Promise((sent) => socket.send(`${cells}\n`, port, "127.0.0.1", () => setTimeout(sent, apartMs)));
    }
    socket.close();
  }
  const ask = async (route) => (await fetch(url + route)).json();
  return { ...run, url, send, ask };
}

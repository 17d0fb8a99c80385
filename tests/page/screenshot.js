// Takes docs/images/demo.png from the last seconds of the demo: node tests/page/screenshot.js

import { fileURLToPath } from "node:url";

import { launch, visit } from "./browser.js";
import { start } from "./program.js";

const demo = start(["demo", "--http", "127.0.0.1:0", ...process.argv.slice(2)]);
const browser = await launch();
try {
  const url = await demo.says(/live page at (\S+)\n/);
  await demo.says(/\| +(107) /);
  const page = await visit(browser, url, { viewport: { width: 1440, height: 860 } });
  await page.locator("#survey", { hasText: /^11[4-6] soundings/ }).waitFor();
  await page.screenshot({ path: fileURLToPath(new URL("../../docs/images/demo.png", import.meta.url)) });
} finally {
  demo.signal("SIGINT");
  await Promise.all([browser.close(), demo.status]);
}

// The figure of each plate in the report.

import { byId, element } from "./dom.js";
import { plateFigures, targetName } from "./targets.js";

/** @type {{ anomalies: import("./targets.js").Anomaly[] }} */
const { anomalies } = JSON.parse(byId("report").textContent ?? "");
for (const anomaly of anomalies.filter(({ plate }) => plate))
  byId("targets").append(element("article", "target", element("p", "", targetName(anomaly)), ...plateFigures(anomaly)));

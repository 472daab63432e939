import { byId, html, table } from "./dom.ts";
import { duration } from "./scales.ts";
import type { RegionAnswer } from "./service.ts";

const HEALTH_WORDS = { ok: "Healthy", degraded: "Degraded", down: "Down: fallback models only" };

/** The badges in the top bar, and the table of stations. */
export function showHealth({ health, simulated, replay, grid, stations }: RegionAnswer): void {
  const used = stations.filter(({ state }) => state === "used").length;
  const age = grid && (replay ? `Replay up to ${grid.epoch.slice(0, 10)}` : `Data ${duration(grid.ageSeconds)} old`);
  const badges: [text: string | false | null | undefined, kind: string][] = [
    [simulated && "SIMULATED DATA", "simulated"],
    [HEALTH_WORDS[health], health],
    [age, "age"],
    [`${used} of ${stations.length} stations`, "count"],
    [grid?.disturbed && "Disturbed ionosphere", "degraded"],
  ];
  byId("badges").replaceChildren(...badges.flatMap(([text, kind]) => (text ? html("li", { class: kind }, text) : [])));
  document.title = simulated ? "Slantwise (simulated data)" : "Slantwise";

  const rows = stations.map(({ id, state, reason, lastObservation }) => [
    id,
    reason ? `${state}: ${reason}` : state,
    lastObservation.slice(5, 19).replace("T", " "),
  ]);
  byId("stations-title").textContent = `Stations (${stations.length})`;
  byId("stations").replaceChildren(table(["Station", "State", "Last heard, UTC"], rows));
}

/** An empty text hides the notice. The same text is not set again, or a screen reader would repeat it. */
export function showNotice(text: string): void {
  const notice = byId("notice");
  notice.hidden = text === "";
  if (notice.textContent !== text) notice.textContent = text;
}

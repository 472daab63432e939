import { byId, html } from "./dom.ts";
import { duration } from "./scales.ts";
import type { Health, RegionAnswer, StatusAnswer } from "./status-answer.ts";

export const HEALTH_WORDS: Readonly<Record<Health, string>> = {
  ok: "Healthy",
  degraded: "Degraded",
  down: "Down",
  idle: "No stations",
};

/** A sentence for each thing that is wrong. To have no station is not. */
export const problemsOf = ({ region, health, reasons }: RegionAnswer): string[] =>
  health === "idle" ? [] : reasons.map((reason) => `${region}: ${reason}.`);

function ageOf(regions: readonly RegionAnswer[]): string | null {
  const grids = regions.flatMap(({ grid }) => grid ?? []).sort((a, b) => a.ageSeconds - b.ageSeconds);
  if (grids.length === 0) return null;
  if (regions.some(({ replay }) => replay)) return `Replay up to ${grids[0].epoch.slice(0, 10)}`;
  const ages = [grids[0], grids[grids.length - 1]].map(({ ageSeconds }) => duration(ageSeconds));
  return `Data ${[...new Set(ages)].join(" to ")} old`;
}

/** The badges in the top bar. A station that serves two regions counts once. */
export function showBadges({ health, regions }: StatusAnswer): void {
  const stations = regions.flatMap((region) => region.stations);
  const count = (list: typeof stations): number => new Set(list.map(({ id }) => id)).size;
  const simulated = regions.some((region) => region.simulated);
  const badges: [text: string | false | null, kind: string][] = [
    [simulated && "SIMULATED DATA", "simulated"],
    [HEALTH_WORDS[health], health],
    [ageOf(regions), "age"],
    [`${count(stations.filter(({ state }) => state === "used"))} of ${count(stations)} stations`, "count"],
    [regions.some(({ grid }) => grid?.disturbed) && "Disturbed ionosphere", "degraded"],
  ];
  byId("badges").replaceChildren(...badges.flatMap(([text, kind]) => (text ? html("li", { class: kind }, text) : [])));
  document.title = document.title.replace(/( \(.*)?$/, simulated ? " (simulated data)" : "");
}

/** An empty text hides the notice. The same text is not set again, or a screen reader would repeat it. */
export function showNotice(text: string): void {
  const notice = byId("notice");
  notice.hidden = text === "";
  if (notice.textContent !== text) notice.textContent = text;
}

// The badges and the notice at the top of the map and of the status page.
import { byId, html } from "./dom.ts";
import type { Health, RegionAnswer, StatusAnswer } from "./status-answer.ts";
import { duration, regionName, utcText } from "./words.ts";

/** A text and its CSS class. */
export type Badge = readonly [text: string, kind: string];

const HEALTH_WORDS: Readonly<Record<Health, string>> = {
  ok: "Healthy",
  degraded: "Degraded",
  down: "Down",
  idle: "No stations",
};

/** It has no grid yet, and nothing has failed. */
const isBuilding = ({ health, grid, rebuild, reasons }: RegionAnswer): boolean =>
  health === "down" && !grid && reasons.every((reason) => rebuild || reason.startsWith("no grid has been published"));

export const healthBadge = (region: RegionAnswer): Badge =>
  isBuilding(region) ? ["Building", "degraded"] : [HEALTH_WORDS[region.health], region.health];

/** A sentence for each thing that is wrong. To have no station is not. */
export function problemsOf(region: RegionAnswer): string[] {
  const [name, { health, reasons, rebuild }] = [regionName(region.region), region];
  if (!isBuilding(region)) return health === "idle" ? [] : reasons.map((reason) => `${name}: ${reason}.`);
  const progress = rebuild ? ` (at ${utcText(rebuild.at)}, with data to ${utcText(rebuild.until)})` : "";
  const others = reasons.filter((reason) => !reason.startsWith("no grid has been published"));
  return [`${name} is still building its first image${progress}.`, ...others.map((reason) => `${name}: ${reason}.`)];
}

/** The service's health is its worst region's, so the badge says how many regions that is. */
function serviceBadge({ health, regions }: StatusAnswer): Badge {
  const counted = regions.filter((region) => region.health !== "idle");
  const worst = counted.filter((region) => region.health === health);
  const [text, kind] =
    worst.length > 0 && worst.every(isBuilding) ? healthBadge(worst[0]) : [HEALTH_WORDS[health], health];
  if (health === "ok" || worst.length === counted.length) return [text, kind];
  return [`${worst.length} of ${counted.length} regions ${text.toLowerCase()}`, kind];
}

function ageOf(regions: readonly RegionAnswer[]): string | null {
  const grids = regions.flatMap(({ grid }) => grid ?? []).sort((a, b) => a.ageSeconds - b.ageSeconds);
  if (grids.length === 0) return null;
  if (regions.some(({ replay }) => replay)) return `Replay up to ${grids[0].epoch.slice(0, 10)}`;
  const ages = [grids[0], grids[grids.length - 1]].map(({ ageSeconds }) => duration(ageSeconds));
  return `Data ${[...new Set(ages)].join(" to ")} old`;
}

function setBadges(simulated: boolean, badges: readonly (readonly [string | false | null, string])[]): void {
  const all = [[simulated && "SIMULATED DATA", "simulated"] as const, ...badges];
  byId("badges").replaceChildren(...all.flatMap(([text, kind]) => (text ? html("li", { class: kind }, text) : [])));
  document.title = document.title.replace(/( \(.*)?$/, simulated ? " (simulated data)" : "");
}

const isSimulated = ({ regions }: StatusAnswer): boolean => regions.some(({ simulated }) => simulated);

/** A station that serves two regions counts once. */
export function showBadges(status: StatusAnswer): void {
  const { regions } = status;
  const stations = regions.flatMap((region) => region.stations);
  const count = (list: typeof stations): number => new Set(list.map(({ id }) => id)).size;
  setBadges(isSimulated(status), [
    serviceBadge(status),
    [ageOf(regions), "age"],
    [`${count(stations.filter(({ state }) => state === "used"))} of ${count(stations)} stations`, "count"],
    [regions.some(({ grid }) => grid?.disturbed) && "Disturbed ionosphere", "degraded"],
  ]);
}

/** For a service that has stopped answering. */
export function showUnknownHealth(last: StatusAnswer): void {
  setBadges(isSimulated(last), [
    ["Health unknown", "unknown"],
    [`Last answered ${utcText(last.time)}`, "age"],
  ]);
}

/** What each part of the page has to report, in the order shown. */
const notices = { failure: "", link: "", grids: "", service: "" };

/** An empty text takes that part's notice away. The same text is not set again, or a screen reader would repeat it. */
export function showNotice(part: keyof typeof notices, text: string): void {
  notices[part] = text;
  const [notice, all] = [byId("notice"), Object.values(notices).filter(Boolean).join(" ")];
  notice.hidden = all === "";
  if (notice.textContent !== all) notice.textContent = all;
}

// The operator's page: what is wrong, then each region with its streams and stations.
import { byId, type Child, html, table } from "../dom.ts";
import { HEALTH_WORDS, problemsOf, showBadges, showNotice } from "../health.ts";
import { duration } from "../scales.ts";
import { watchStatus } from "../session.ts";
import type { RegionAnswer, StatusAnswer } from "../status-answer.ts";

interface Source {
  readonly state: string;
  readonly reason: string | null;
}

const FAULT_STATES = ["down", "waiting", "quarantined", "silent"];
const NAMES_SHOWN = 3;

const isFaulty = ({ state }: Source): boolean => FAULT_STATES.includes(state);
const faultyFirst = <Each extends Source>(list: readonly Each[]): Each[] =>
  [...list].sort((a, b) => Number(isFaulty(b)) - Number(isFaulty(a)));
const clock = (time: string | null): string => time?.slice(5, 19).replace("T", " ") ?? "";
const share = (list: readonly Source[], good: string): string =>
  `${list.filter(({ state }) => state === good).length} of ${list.length}`;
const stateCell = (source: Source): Child =>
  html("span", { class: isFaulty(source) ? "degraded" : "" }, [source.state, source.reason].filter(Boolean).join(": "));

/** One sentence for all that are in the same state, so that a caster which is down is one line and not ninety. */
function grouped<Each extends Source>(
  region: string,
  kind: string,
  list: readonly Each[],
  nameOf: (each: Each) => string,
): string[] {
  return FAULT_STATES.flatMap((state) => {
    const sources = list.filter((each) => each.state === state);
    if (sources.length === 0) return [];
    const names = [...new Set(sources.map(nameOf))];
    const shown = names.slice(0, NAMES_SHOWN).join(", ") + (names.length > NAMES_SHOWN ? " and others" : "");
    const [{ reason }] = sources;
    const why = reason ? `${sources.every((each) => each.reason === reason) ? ":" : ", such as:"} ${reason}` : "";
    return `${region}: ${sources.length} ${kind}${sources.length > 1 ? "s are" : " is"} ${state} (${shown})${why}.`;
  });
}

function problemItems({ regions, streaming }: StatusAnswer): HTMLElement[] {
  const items = (kind: string, texts: readonly string[]): HTMLElement[] =>
    texts.map((text) => html("li", { class: kind }, text));
  const all = [
    ...regions.flatMap((region) => items(region.health, problemsOf(region))),
    ...items("degraded", streaming?.notices ?? []),
    ...regions.flatMap(({ region, streams, stations }) =>
      items("degraded", [
        ...grouped(region, "stream", streams, ({ name }) => name),
        ...grouped(region, "station", stations, ({ id }) => id),
      ]),
    ),
  ];
  return all.length > 0 ? all : items("ok", ["Nothing."]);
}

function regionRow({ region, health, grid, replay, stations, streams }: RegionAnswer): Child[] {
  const on = streams.filter(({ state }) => state !== "off");
  return [
    region,
    html("span", { class: health }, HEALTH_WORDS[health]),
    !grid ? "no grid" : replay ? `to ${clock(grid.epoch)}` : duration(grid.ageSeconds),
    share(stations, "used"),
    on.length > 0 ? share(on, "flowing") : streams.length > 0 ? "off" : "none",
  ];
}

function regionDetails({ region, streams, stations }: RegionAnswer, open: readonly string[]): HTMLElement {
  const tables = [
    table(
      ["Stream", "State", "Next try, UTC"],
      faultyFirst(streams).map((each) => [each.url, stateCell(each), clock(each.retryAt)]),
    ),
    table(
      ["Station", "State", "From", "Last data, UTC"],
      faultyFirst(stations).map((each) => [each.id, stateCell(each), each.via, clock(each.lastObservation)]),
    ),
  ].filter((each) => each.querySelector("td"));
  return html(
    "details",
    { "data-region": region, ...(open.includes(region) && { open: "" }) },
    html("summary", {}, region, " ", html("small", {}, `${streams.length} streams, ${stations.length} stations`)),
    ...tables.map((each) => html("div", { class: "scroll" }, each)),
  );
}

watchStatus((status) => {
  const { regions } = status;
  const open = Array.from(
    document.querySelectorAll<HTMLElement>("details[open]"),
    ({ dataset }) => dataset.region ?? "",
  );
  showBadges(status);
  showNotice("");
  byId("main").hidden = false;
  byId("problems").replaceChildren(...problemItems(status));
  byId("regions").replaceChildren(
    table(["Region", "Health", "Age of data", "Stations used", "Streams flowing"], regions.map(regionRow)),
  );
  byId("details").replaceChildren(...regions.map((region) => regionDetails(region, open)));
  byId("credits").textContent = [...new Set(regions.flatMap(({ credits }) => credits))].join(". ");
});

// The operator's page: what is wrong, then each region with its streams and stations.
import { rounded } from "../../corrections/answer.ts";
import { byId, type Child, html, table, updateChildren } from "../dom.ts";
import { healthBadge, problemsOf } from "../health.ts";
import { watchStatus } from "../session.ts";
import type { RegionAnswer, StationAnswer, StatusAnswer } from "../status-answer.ts";
import { duration, regionName, utcText } from "../words.ts";
import { monitorSection } from "./monitors.ts";

interface Source {
  readonly state: string;
  readonly reason: string | null;
}

const FAULT_STATES = ["down", "waiting", "quarantined", "silent"];
const NAMES_SHOWN = 12;
const SYSTEM_NAMES: Readonly<Record<string, string>> = { G: "GPS", E: "Galileo" };
/** The states whose names do not follow "is". */
const STATE_WORDS: Readonly<Record<string, string>> = {
  monitor: "withheld to monitor accuracy",
  outside: "outside the region",
};

const isFaulty = ({ state }: Source): boolean => FAULT_STATES.includes(state);
const faultyFirst = <Each extends Source>(list: readonly Each[]): Each[] =>
  [...list].sort((a, b) => Number(isFaulty(b)) - Number(isFaulty(a)));
const clock = (time: string | null): string => time?.slice(0, 19).replace("T", " ") ?? "";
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
  return [...new Set(list.map(({ state }) => state))].map((state) => {
    const sources = list.filter((each) => each.state === state);
    const names = [...new Set(sources.map(nameOf))];
    const shown =
      names.slice(0, NAMES_SHOWN).join(", ") +
      (names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "");
    const [{ reason }] = sources;
    const why = reason ? `${sources.every((each) => each.reason === reason) ? ":" : ", such as:"} ${reason}` : "";
    return `${regionName(region)}: ${sources.length} ${kind}${sources.length > 1 ? "s are" : " is"} ${STATE_WORDS[state] ?? state} (${shown})${why}.`;
  });
}

const items = (kind: string, texts: readonly string[]): HTMLElement[] =>
  texts.map((text) => html("li", { class: kind }, text));

function problemItems({ regions, streaming }: StatusAnswer): HTMLElement[] {
  const all = [
    ...regions.flatMap((region) => items(healthBadge(region)[1], problemsOf(region))),
    ...items("degraded", streaming?.notices ?? []),
    ...regions.flatMap(({ region, streams, stations }) =>
      items("degraded", [
        ...grouped(region, "stream", streams.filter(isFaulty), ({ name }) => name),
        ...grouped(region, "station", stations.filter(isFaulty), ({ id }) => id),
      ]),
    ),
  ];
  return all.length > 0 ? all : items("ok", ["Nothing."]);
}

/** What is no fault of the service. With the problems, it accounts for every station that is not used. */
function noteItems({ region, stations, dataAge, ranges, orbitFaults, reasons }: RegionAnswer): HTMLElement[] {
  const unused = stations.filter((station) => station.state !== "used" && !isFaulty(station));
  const notes = [
    ...(dataAge ? [`data to expect: ${dataAge.text}`] : []),
    ...(ranges?.problems ?? []),
    ...orbitFaults.map(
      ({ satellite, source, reason, flagged }) =>
        `${satellite}'s orbit from ${source} is ${flagged ? "left out" : "replaced"}: ${reason}`,
    ),
  ].filter((note) => !reasons.some((reason) => reason.includes(note)));
  return items("note", [
    ...notes.map((note) => `${regionName(region)}: ${note}.`),
    ...grouped(region, "station", unused, ({ id }) => id),
  ]);
}

function rangesText({ ranges }: RegionAnswer): string {
  const parts = ranges?.systems.map(
    ({ system, satellites, source }) =>
      `${satellites} ${SYSTEM_NAMES[system] ?? system} from ${source === "ssr" ? "SSR" : "the network"}`,
  );
  return parts?.join(", ") || "none";
}

function regionRow(region: RegionAnswer, isCurrent: boolean): Child[] {
  const { grid, replay, stations, streams } = region;
  const on = streams.filter(({ state }) => state !== "off");
  const [health, kind] = isCurrent ? healthBadge(region) : ["Unknown", "unknown"];
  return [
    regionName(region.region),
    html("span", { class: kind }, health),
    !grid
      ? "no grid"
      : replay || !isCurrent
        ? `${replay ? "replay " : ""}up to ${utcText(grid.epoch)}`
        : duration(grid.ageSeconds),
    share(stations, "used"),
    on.length > 0 ? share(on, "flowing") : streams.length > 0 ? "off" : "none",
    rangesText(region),
  ];
}

function surveyText({ survey }: StationAnswer): string {
  if (!survey) return "";
  const axes = [survey.east, survey.north, survey.up].map((offsetM) =>
    rounded(offsetM, 100).toFixed(2).replace("-", "−"),
  );
  return `${axes.join(", ")} ± ${survey.sigmaMeters.toFixed(2)}`;
}

function regionDetails({ region, streams, stations }: RegionAnswer): HTMLElement {
  const tables = [
    table(
      ["Stream", "State", "Next try, UTC"],
      faultyFirst(streams).map((each) => [each.url, stateCell(each), clock(each.retryAt)]),
    ),
    table(
      ["Station", "State", "From", "Last data, UTC", "Surveyed minus stated position: east, north, up, m"],
      faultyFirst(stations).map((each) => [
        each.id,
        stateCell(each),
        each.via,
        clock(each.lastObservation),
        surveyText(each),
      ]),
    ),
  ].filter((each) => each.querySelector("td"));
  return html(
    "details",
    {},
    html(
      "summary",
      {},
      regionName(region),
      " ",
      html("small", {}, `${streams.length} streams, ${stations.length} stations`),
    ),
    ...tables.map((each) => html("div", { class: "scroll" }, each)),
  );
}

/** `isCurrent` is false for the last answer of a service that has stopped answering. */
function show(status: StatusAnswer, isCurrent: boolean): void {
  const { regions } = status;
  const unknown = `Unknown: the service last answered at ${utcText(status.time)}. What follows dates from then.`;
  const header = ["Region", "Health", "Age of data", "Stations used", "Streams flowing", "Orbit and clock corrections"];
  const monitors = regions.flatMap(monitorSection);
  byId("main").hidden = false;
  updateChildren(byId("problems"), ...(isCurrent ? problemItems(status) : items("unknown", [unknown])));
  updateChildren(
    byId("regions"),
    table(
      header,
      regions.map((region) => regionRow(region, isCurrent)),
    ),
  );
  updateChildren(byId("notes"), ...regions.flatMap(noteItems));
  byId("monitor-section").hidden = monitors.length === 0;
  updateChildren(byId("monitors"), ...monitors);
  updateChildren(byId("details"), ...regions.map(regionDetails));
  byId("credits").textContent = [...new Set(regions.flatMap(({ credits }) => credits))].join(". ");
}

const days = byId<HTMLSelectElement>("days");
const refresh = watchStatus({
  show: (status) => show(status, true),
  showLost: (last) => show(last, false),
  query: () => (days.value === "1" ? "" : `?days=${days.value}`),
});
days.addEventListener("change", refresh);

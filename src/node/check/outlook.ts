// What age of data a configuration will give, and what would improve it. `check` and `npm run deploy` end with this.
import { type Login, loginNames, parseSource } from "../../ntrip/sources.ts";
import type { Config, RegionSources } from "../../workers/builder/archives/config.ts";
import { OPEN_CASTERS } from "../../workers/builder/archives/presets-streams.ts";
import { isOn, type StreamEntry } from "../../workers/builder/streams/config.ts";

/** Archives aim to have a file this long after its last epoch. */
const ARCHIVE_DELAY_MIN = 10;

const namesOf = (list: readonly { name: string }[]): string => list.map(({ name }) => name).join(", ");

function ageOf({ observations }: RegionSources, flowing: readonly StreamEntry[]): string {
  if (flowing.length > 0) return `2 to 3 minutes old, from the streams of ${namesOf(flowing)}`;
  if (observations.length === 0) return "only what you upload or relay: it has no archive, and no stream is on";
  const spans = observations.map(({ minutes }) => minutes);
  const [shortest, longest] = [Math.min(...spans), Math.max(...spans)];
  const sooner = shortest < longest ? `; less near stations with ${shortest}-minute files` : "";
  return `up to ${longest + ARCHIVE_DELAY_MIN} minutes old, from files${sooner}`;
}

function loginAdvice({ regions }: Config, logins: ReadonlyMap<string, Login>): string[] {
  const gains = new Map<string, Set<string>>();
  for (const { name, streams } of regions) {
    for (const entry of streams.filter((each) => !isOn(each, logins))) {
      const { host } = parseSource(entry.url);
      gains.set(host, (gains.get(host) ?? new Set()).add(entry.carries === "map" ? "the real-time global map" : name));
    }
  }
  return [...gains].map(([host, served]) => {
    const { user, password } = loginNames(host);
    const what = served.size > 1 && served.size === regions.length ? "every region" : [...served].join(", ");
    return `  For ${what}: set ${user} and ${password} to your login at ${host}.`;
  });
}

export function outlook(config: Config, logins: ReadonlyMap<string, Login>): string {
  const { regions } = config;
  const width = Math.max(...regions.map(({ name }) => name.length));
  const flowingIn = ({ streams }: RegionSources): StreamEntry[] =>
    streams.filter((entry) => entry.carries === "observations" && isOn(entry, logins));
  const onFiles = regions.filter((region) => flowingIn(region).length === 0);
  const open = Object.entries(OPEN_CASTERS).flatMap(([name, { onlyIn }]) =>
    onFiles.some(
      (region) => region.name === (onlyIn ?? region.name) && !region.streams.some((own) => own.name === name),
    )
      ? [name]
      : [],
  );
  const advice = [
    ...loginAdvice(config, logins),
    ...(open.length > 0
      ? [
          `  With no registration: add "openCasters": ["${open[0]}"] to the configuration (there are ${open.join(", ")}).`,
        ]
      : []),
  ];
  const lead =
    onFiles.length > 0
      ? "Streams make the error two to three times smaller than hour-old files do:"
      : "More can be turned on:";
  return [
    "The data behind the answers will be:",
    ...regions.map((region) => `  ${region.name.padEnd(width)}  ${ageOf(region, flowingIn(region))}`),
    ...(advice.length > 0 ? [lead, ...advice] : []),
  ].join("\n");
}

// A real day, streamed as MSM from a caster to the builder's own sockets, against the replay of its files.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { listFiles } from "../../src/node/files.ts";
import { replay } from "../../src/node/serve/replay.ts";
import { type Service, startService } from "../../src/node/serve/start.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";
import { score } from "./score.ts";
import { type CasterKind, recordFolder, streamedService } from "./stream-replay.ts";

const DAY = "europe-2020-303";
const ERRORS = [
  { key: "dstecTecu", name: "dSTEC", unit: "TECU" },
  { key: "slantTecu", name: "slant", unit: "TECU" },
  { key: "clockNs", name: "clock", unit: "ns" },
];

async function errorsOf(service: Service): Promise<Record<string, number>> {
  try {
    return (await score(service.url, DAY)).age0;
  } finally {
    await service.close();
  }
}

export async function run(): Promise<Figure[]> {
  const input = sharedPath("data", DAY, "input");
  if (!existsSync(input)) {
    console.log(`  no real day: ${input} is absent`);
    return [];
  }
  const kinds: CasterKind[] = ["our caster"];
  if (spawnSync("str2str", ["-h"]).error) console.log("  RTKLIB's str2str is not installed, and is left out");
  else kinds.push("str2str");
  const fromFiles = await startService({ mode: "replay" });
  await replay(fromFiles, listFiles([input]), { quiet: true, onProblem: () => {} });
  const [filed, recorded] = [await errorsOf(fromFiles), await recordFolder(input)];
  const figures: Figure[] = ERRORS.map(({ key, name, unit }) => ({
    name: `${DAY} from files, ${name} error`,
    value: filed[key],
    unit,
  }));
  for (const kind of kinds) {
    const streamed = await errorsOf(await streamedService(recorded, kind));
    for (const { key, name } of ERRORS) {
      const value = 100 * Math.abs(streamed[key] / filed[key] - 1);
      figures.push({ name: `through ${kind}, change of the ${name} error`, value, unit: "%", atMost: 5 });
    }
  }
  return figures;
}

// A real day, streamed as MSM through a caster and the relay, against the replay of its files.
import { existsSync } from "node:fs";
import { replay } from "../../src/cli/service/replay.ts";
import { type Service, startService } from "../../src/cli/service/start.ts";
import { listFiles } from "../../src/node/files.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";
import { score } from "./score.ts";
import { streamFolder } from "./stream-replay.ts";

const DAY = "europe-2020-303";

async function dstecTecu(feed: (service: Service) => Promise<unknown>): Promise<number> {
  const service = await startService({ mode: "replay" });
  try {
    await feed(service);
    return (await score(service.url, DAY)).age0.dstecTecu;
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
  const filed = await dstecTecu((service) => replay(service, listFiles([input]), { quiet: true, onProblem: () => {} }));
  const streamed = await dstecTecu((service) => streamFolder(service, input));
  return [
    { name: `${DAY}, dSTEC error from files`, value: filed, unit: "TECU" },
    { name: `${DAY}, dSTEC error from streams`, value: streamed, unit: "TECU" },
    { name: "difference", value: 100 * Math.abs(streamed / filed - 1), unit: "%", atMost: 5 },
  ];
}

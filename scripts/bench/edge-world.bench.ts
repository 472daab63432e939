// The seams between regions, on a replay of world-2020-002. With SLANTWISE_SERVER, it asks a service that has made one.

import { listFiles } from "../../src/node/files.ts";
import { replay } from "../../src/node/serve/replay.ts";
import { startService } from "../../src/node/serve/start.ts";
import { WORLD } from "../../src/workers/shared/regions.ts";
import { sharedPath } from "../shared-data.ts";
import { largestDisagreementTecu, largestSteps } from "./edge/seams.ts";
import type { Figure } from "./figure.ts";

/** The evening of the equatorial crests passes over each continent in one of them. */
const TIMES = ["02", "08", "14", "20"].map((hour) => `2020-01-02T${hour}:02:00Z`);

async function figures(url: string): Promise<Figure[]> {
  const all: Figure[] = [];
  for (const time of TIMES) {
    const { tecu, sigmaTecu } = await largestSteps(url, time);
    all.push(
      { name: `${time}: step in 0.1°, at ${tecu.at}`, value: tecu.size, unit: "TECU", atMost: 0.3 },
      { name: `${time}: that of the sigma, at ${sigmaTecu.at}`, value: sigmaTecu.size, unit: "TECU" },
      {
        name: `${time}: device against service`,
        value: await largestDisagreementTecu(url, time),
        unit: "TECU",
        atMost: 0.05,
      },
    );
  }
  return all;
}

export async function run(): Promise<Figure[]> {
  if (process.env.SLANTWISE_SERVER) return figures(process.env.SLANTWISE_SERVER);
  const service = await startService({ mode: "replay", region: WORLD });
  try {
    await replay(service, listFiles([sharedPath("data/world-2020-002/input")]), { quiet: true });
    return await figures(service.url);
  } finally {
    await service.close();
  }
}

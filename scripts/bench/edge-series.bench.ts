// How far a downloaded series is from the fresh answers that follow it, at BRUX on europe-2020-303: a fixed GPS
// receiver with a 15° mask. With SLANTWISE_SERVER, it asks a service that has replayed that day.
import { ApiClient, type SeriesRequest } from "../../src/client/index.ts";
import { listFiles } from "../../src/node/files.ts";
import { replay } from "../../src/node/serve/replay.ts";
import { startService } from "../../src/node/serve/start.ts";
import { sharedPath } from "../shared-data.ts";
import type { Figure } from "./figure.ts";

const BRUX = { lat: 50.798, lon: 4.359, height: 158, systems: "G", mask: 15, only: "timing" } as const;
const STEPS_AN_HOUR = 12;
/** Of the downloads. */
const HOURS = Array.from({ length: 18 }, (_, index) => 3 + index);
/** By hours ahead, without and with ranges. */
const MOST_NS = [
  [0.28, 0.65, 1.5],
  [0.31, 0.68, 1.65],
];

const at = (hour: number): string => `2020-10-29T${String(hour).padStart(2, "0")}:00:00 GPS`;
const rms = (values: readonly number[]): number =>
  Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);

async function correctionsNs(api: ApiClient, request: Partial<SeriesRequest>): Promise<number[]> {
  return (await api.series({ ...BRUX, ...request })).map(({ timing }) => timing?.correctionNs ?? Number.NaN);
}

async function aheadFigures(api: ApiClient, ranges: boolean): Promise<Figure[]> {
  const fresh = await correctionsNs(api, { ranges, from: at(HOURS[0]), to: at(HOURS[HOURS.length - 1] + 3) });
  const errors = [0, 1, 2].map(() => ({ series: [] as number[], held: [] as number[] }));
  for (const [download, hour] of HOURS.entries()) {
    const series = await correctionsNs(api, { ranges, from: at(hour), asOf: at(hour) });
    for (let step = 1; step < series.length; step++) {
      const freshNs = fresh[download * STEPS_AN_HOUR + step];
      const ofHour = errors[Math.floor((step - 1) / STEPS_AN_HOUR)];
      ofHour.series.push(series[step] - freshNs);
      ofHour.held.push(series[0] - freshNs);
    }
  }
  return errors.flatMap(({ series, held }, hour) => [
    {
      name: `hour ${hour + 1} of a series${ranges ? " with ranges" : ""}`,
      value: rms(series),
      unit: "ns",
      atMost: MOST_NS[Number(ranges)][hour],
    },
    { name: "  its first answer held instead", value: rms(held), unit: "ns" },
  ]);
}

/** Of a straight line between steps of five minutes, at their middles. */
async function interpolationFigure(api: ApiClient): Promise<Figure> {
  const errors: number[] = [];
  for (const hour of HOURS.filter((each) => each % 3 === 0)) {
    const series = await correctionsNs(api, { from: at(hour), asOf: at(hour), step: 150 });
    for (let step = 1; step + 1 < series.length; step += 2)
      errors.push((series[step - 1] + series[step + 1]) / 2 - series[step]);
  }
  return { name: "interpolating between steps of five minutes", value: rms(errors), unit: "ns", atMost: 0.05 };
}

async function figures(url: string): Promise<Figure[]> {
  const api = new ApiClient(url, { timeoutMs: 120_000 });
  return [...(await aheadFigures(api, false)), ...(await aheadFigures(api, true)), await interpolationFigure(api)];
}

export async function run(): Promise<Figure[]> {
  if (process.env.SLANTWISE_SERVER) return figures(process.env.SLANTWISE_SERVER);
  const service = await startService({ mode: "replay", region: "europe" });
  try {
    await replay(service, listFiles([sharedPath("data/europe-2020-303/input")]), { quiet: true });
    return await figures(service.url);
  } finally {
    await service.close();
  }
}

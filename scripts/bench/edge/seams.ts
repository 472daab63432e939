// How smoothly a service's regions meet, and whether a device blends them alike.
import { ApiClient, DeviceClient } from "../../../src/client/index.ts";

export interface Step {
  size: number;
  at: string;
}

type Quantity = "tecu" | "sigmaTecu";
type TecMap = Record<Quantity, number[][]> & Record<"latitudes" | "longitudes", number[]>;

const series = (from: number, to: number, step: number): number[] =>
  Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => from + index * step);

/** The largest change between points 0.1° apart, along parallels and meridians `apartDeg` from each other. */
export async function largestSteps(url: string, time: string, apartDeg = 2): Promise<Record<Quantity, Step>> {
  const lines = [
    // From 0° east to 360°, so that the date line lies within.
    ...series(-88, 88, apartDeg).map((lat) => `south=${lat}&north=${lat}&west=0&east=360`),
    ...series(-180, 179, apartDeg).map((lon) => `south=-90&north=90&west=${lon}&east=${lon}`),
  ];
  const largest = { tecu: { size: 0, at: "" }, sigmaTecu: { size: 0, at: "" } };
  for (const line of lines) {
    const map: TecMap = await (await fetch(`${url}/v1/map?${line}&step=0.1&time=${time}`)).json();
    const along = (axis: number[], index: number): number => axis[Math.min(index, axis.length - 1)];
    for (const name of ["tecu", "sigmaTecu"] as const) {
      const values = map[name].flat();
      for (let index = 1; index < values.length; index++) {
        const size = Math.abs(values[index] - values[index - 1]);
        if (size <= largest[name].size) continue;
        largest[name] = { size, at: `${along(map.latitudes, index)}, ${along(map.longitudes, index)}` };
      }
    }
  }
  return largest;
}

/** Over all GPS satellites in view, from places 10° apart. */
export async function largestDisagreementTecu(url: string, time: string): Promise<number> {
  const [device, service] = [new DeviceClient(url), new ApiClient(url, { timeoutMs: 120_000 })];
  let [largest, rays] = [0, 0];
  for (const lat of series(-80, 80, 10)) {
    const requests = series(-180, 180, 10).map((lon) => ({ lat, lon, time, systems: "G" }));
    for (const [index, { satellites }] of (await service.batch(requests)).entries()) {
      const own = (await device.corrections(requests[index])).satellites;
      for (const { id, tecu } of satellites) {
        largest = Math.max(largest, Math.abs(Number(tecu) - Number(own.find((other) => other.id === id)?.tecu)));
        rays++;
      }
    }
  }
  return rays > 0 ? largest : Number.NaN;
}

import { expect, onTestFinished } from "vitest";
import { LOGIN, until } from "../../../../node/relay/support.ts";
import { UNCACHED } from "../../../../support/service.ts";
import { startStreaming } from "./service.ts";

export const SECRETS = { NTRIP_USER: LOGIN.user, NTRIP_PASSWORD: LOGIN.password };
const QUICK = {
  retry: [50, 300],
  connectSpacingMs: 0,
  ggaWaitMs: 100,
  epochQuietMs: 50,
  gatherMs: 100,
  stragglerMs: 100,
};

/** A region that reads these streams, as recordings of the simulated day, and no archive. */
export const regionWith = (streams, more = {}) => ({
  name: "europe",
  observations: [],
  products: [],
  streams: streams.map((entry, index) => ({
    name: `s${index}`,
    captureDate: "2024-03-13",
    ...(entry.url ? entry : { url: entry }),
  })),
  ...more,
});

/** A replaying service whose streams have been started. It must keep to the platform's limits. */
export async function streaming(config, { probe = {}, tick = true, ...options } = {}) {
  const logs = [];
  const service = await startStreaming(
    {
      mode: "replay",
      config: Array.isArray(config) ? { regions: [regionWith(config)] } : config,
      builderVars: SECRETS,
      edgeVars: UNCACHED,
      onLog: (line) => logs.push(line),
      ...options,
    },
    { roundMs: 500, ...probe, timing: { ...QUICK, ...probe.timing } },
  );
  let isClosed = false;
  const close = async () => {
    if (isClosed) return;
    isClosed = true;
    const { breaches } = await service.probeStreams();
    await service.close();
    expect(breaches).toEqual([]);
  };
  onTestFinished(close);
  if (tick) await service.tick();
  const streams = async (region = "europe") => (await service.streamsStatus())?.regions[region].streams ?? [];
  /** Waits until the region's streams satisfy `condition`, and returns them. */
  const untilStreams = (condition, region) => until(() => streams(region).then((list) => condition(list) && list));
  /** Waits until the builder has stored so many stations' observations up to `time`. */
  const untilStored = (count, time, region = "europe") =>
    until(async () => {
      const { stations } = await service.operatorOf(region).status();
      return stations.filter(({ lastObservation }) => lastObservation >= time).length === count && stations;
    });
  return { ...service, close, logs, streams, untilStreams, untilStored };
}

import { expect, test } from "vitest";
import { concatBytes } from "../../src/formats/io/bytes.ts";
import { writePosition } from "../../src/formats/rtcm/message-writers.ts";
import { MsmWriter } from "../../src/formats/rtcm/msm/msm-writer.ts";
import { carrierHz } from "../../src/gnss/satellites.ts";
import { casterWith, MOUNTS, START, simulation, until } from "../node/relay/support.ts";
import { streaming } from "../workers/builder/streams/support/rig.ts";

function swapped(satellite) {
  const { id, types, values } = satellite;
  const ratio = carrierHz(id[0], 1) / carrierHz(id[0], Number(types[2][1]));
  return { ...satellite, values: [values[2], values[3] * ratio, values[0], values[1] / ratio] };
}

const FAULTS = {
  S001: (epoch) => ({ ...epoch, satellites: epoch.satellites.map(swapped) }),
  S002: (epoch) => ({ ...simulation.epochs("S002", epoch.time - 3630, epoch.time - 3600)[0], time: epoch.time }),
};

test("streamed bases with swapped frequencies and with old data are named in the status within 15 minutes", async () => {
  const caster = await casterWith();
  const service = await streaming([caster.url]);
  for (const file of simulation.productFiles(START, START + 7200)) await service.operator.upload(file);
  await until(() => caster.subscribed.size === MOUNTS.length);
  for (const { id } of MOUNTS) {
    const [writer, epochs] = [new MsmWriter(), simulation.epochs(id, START, START + 900)];
    const { positionM, antennaOffsetM } = epochs[0].station;
    const frames = epochs.map((epoch) => writer.write(FAULTS[id]?.(epoch) ?? epoch));
    await caster.send(id, concatBytes([writePosition(positionM, antennaOffsetM), ...frames]));
  }
  await service.untilStored(MOUNTS.length, START + 900);
  await service.rebuild();
  const { stations } = await service.operator.status();
  expect(stations).toMatchObject([
    { station: "S001", state: "quarantined", reason: expect.stringContaining("frequencies are swapped") },
    { station: "S002", state: "quarantined", reason: expect.stringContaining("data are old") },
    { state: "used" },
    { state: "used" },
  ]);
});

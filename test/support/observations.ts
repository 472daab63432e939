import { readObservations } from "../../src/formats/observations.ts";
import { openFile } from "../../src/formats/open.ts";
import { unpacked } from "../../src/formats/unpack.ts";

/** A file of text, bytes or a list of chunks. */
export const fileOf = (content) => ({
  name: "sample",
  chunks: Array.isArray(content) ? content : [Buffer.from(content)],
});

/** `{ epochs, problems }` of an observation file. */
export async function readEpochs(file, options = {}) {
  const problems = [];
  const onProblem = (problem) => problems.push(problem);
  const epochs = [];
  for await (const batch of readObservations(await openFile(file, onProblem), onProblem, options))
    epochs.push(...batch);
  return { epochs, problems };
}

/** `{ bytes, problems, format, compression }` of any file, as `unpack` prints it. */
export async function unpackFile(file) {
  const problems = [];
  const onProblem = (problem) => problems.push(problem);
  const opened = await openFile(file, onProblem);
  const chunks = [];
  for await (const chunk of unpacked(opened, onProblem).chunks) chunks.push(chunk);
  return { bytes: Buffer.concat(chunks), problems, format: opened.format, compression: opened.compression };
}

/** A satellite's values by type, without the missing ones. */
export function valuesByType(epoch, id) {
  const { types, values } = epoch.satellites.find((satellite) => satellite.id === id);
  return Object.fromEntries(types.map((type, at) => [type, values[at]]).filter(([, value]) => !Number.isNaN(value)));
}

/** Every value of the epochs, under the key "time satellite type". */
export function valueMap(epochs) {
  const map = new Map();
  for (const { time, satellites } of epochs) {
    for (const { id, types, values } of satellites) {
      for (const [at, type] of types.entries())
        if (!Number.isNaN(values[at])) map.set(`${time} ${id} ${type}`, values[at]);
    }
  }
  return map;
}

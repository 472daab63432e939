import { z } from "zod";
import { rangeProblem, SETTINGS, type TuningSettings, unknownProblem } from "../../tomography/tuning/settings.ts";

const shape = Object.entries(SETTINGS).map(([name, setting]) => {
  const error = rangeProblem(setting);
  const schema = z.number({ error }).min(setting.least, { error }).max(setting.most, { error });
  return [name, schema.describe(setting.meaning).optional()];
});

/** The configuration's `tuning`. */
export const tuningSchema: z.ZodType<TuningSettings> = z.strictObject(Object.fromEntries(shape), {
  error: (issue) =>
    issue.code === "unrecognized_keys" ? unknownProblem(issue.keys[0]) : "must be an object of settings",
});

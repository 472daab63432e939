import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { SETTINGS, tuningOf, withValue } from "../../src/tomography/tuning/settings.ts";
import { DEFAULT_TUNING } from "../../src/tomography/tuning/tuning.ts";

const manual = readFileSync(new URL("../../docs/reference/tuning.md", import.meta.url), "utf8");

function valueAt(tuning, path) {
  let found = null;
  withValue(tuning, path, (value) => {
    found = value;
  });
  return found;
}

test.each(Object.entries(SETTINGS))(
  "%s sets its value alone, and the manual has its default and range",
  (name, each) => {
    const { path, least, most, scale } = each;
    const usual = valueAt(DEFAULT_TUNING, path);
    const tuning = tuningOf({ [name]: most });
    expect(valueAt(tuning, path)).toBe(most * scale);
    expect(withValue(tuning, path, () => usual)).toEqual(DEFAULT_TUNING);
    expect(manual.replaceAll(/ +/g, " ")).toContain(`| \`${name}\` | ${usual / scale} | ${least} to ${most} |`);
  },
);

test.each([
  [{ codeNoise: 3 }, /^tuning has no setting "codeNoise"; there are .*codeNoiseTecu/],
  [{ codeNoiseTecu: "3" }, /^tuning.codeNoiseTecu must be a number from 0.3 to 30$/],
  [{ codeNoiseTecu: 0 }, /^tuning.codeNoiseTecu must be a number from/],
  [[1], /^tuning must be an object of settings$/],
])("%j is refused with its cause", (settings, message) => {
  expect(() => tuningOf(settings)).toThrow(message);
});

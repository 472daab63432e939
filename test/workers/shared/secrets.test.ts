import { expect, test } from "vitest";
import { bearerToken, matchesSecret } from "../../../src/workers/shared/secrets.ts";

test("matches any listed secret, and only in full", async () => {
  expect(await matchesSecret("two", ["one", "two"])).toBe(true);
  expect(await matchesSecret("tw", ["one", "two"])).toBe(false);
});

test("an unset secret matches nothing", async () => {
  for (const offered of [null, "", "undefined"]) expect(await matchesSecret(offered, [undefined, ""])).toBe(false);
});

test("reads a bearer token", () => {
  expect(["bearer abc", "Basic abc", "Bearer", null].map(bearerToken)).toEqual(["abc", null, null, null]);
});

import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { PAGES_FILE } from "../../scripts/build-web.ts";
import { startService } from "../../src/node/serve/start.ts";

let service = null;
beforeAll(async () => {
  service = await startService();
});
afterAll(() => service?.close());

describe("the edge Worker", () => {
  test("serves the page under a policy that allows nothing from outside, and lets it be cached", async () => {
    const response = await fetch(service.url);
    expect(response.headers.get("content-type")).toContain("text/html");
    expect(response.headers.get("content-security-policy")).toMatch(/^default-src 'none'; script-src 'self';/);
    const [script] = (await response.text()).match(/\/assets\/main\.js[^"]*/);
    expect((await fetch(service.url + script)).headers.get("cache-control")).toContain("immutable");
    const again = await fetch(service.url, { headers: { "if-none-match": response.headers.get("etag") } });
    expect(again.status).toBe(304);
  });

  test.each(["/", "/status", "/docs"])(
    "serves every asset that %s names, and none comes from another host",
    async (path) => {
      const addresses = [
        ...(await (await fetch(service.url + path)).text()).matchAll(/(?:href|src|data-cities)="([^"]*)"/g),
      ];
      expect(addresses.length).toBeGreaterThan(5);
      for (const [, address] of addresses) {
        expect(address).toMatch(/^\/(?!\/)/);
        const response = await fetch(service.url + address);
        expect([address, response.status, (await response.text()).length > 100]).toEqual([address, 200, true]);
      }
    },
  );

  test("carries all its pages in 76 KiB", () => {
    expect(gzipSync(readFileSync(PAGES_FILE)).length).toBeLessThan(76 * 1024);
  });
});

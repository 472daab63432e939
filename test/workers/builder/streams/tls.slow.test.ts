import { expect, test, vi } from "vitest";
import { casterWith, LOGIN, MOUNTS, receiver, START, selfSigned, until } from "../../../node/relay/support.ts";
import { describeProgram } from "../../../support/shared.ts";

describeProgram("openssl", "over TLS", () => {
  test("a caster is read if its certificate is trusted, and is sent nothing if not", async () => {
    const [known, unknown] = [selfSigned(), selfSigned()];
    const [trusted, stranger] = [
      await casterWith({ tls: known.tls, login: LOGIN }),
      await casterWith({ tls: unknown.tls }),
    ];
    // Miniflare reads this once, when it is imported.
    vi.stubEnv("NODE_EXTRA_CA_CERTS", known.certPath);
    const { streaming } = await import("./support/rig.ts").finally(() => vi.unstubAllEnvs());
    const service = await streaming([trusted.url, `${stranger.url}/S001`]);
    await until(() => trusted.subscribed.size === MOUNTS.length);
    for (const { id } of MOUNTS) await trusted.send(id, receiver(id)(2));
    await service.untilStored(MOUNTS.length, START + 60);
    const streams = await service.untilStreams((list) => list.at(-1)?.state === "down");
    expect([streams.at(-1).reason, stranger.requests]).toEqual([expect.stringContaining("certificate"), 0]);
  });
});

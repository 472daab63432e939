// The cache that Cloudflare puts in front of a Worker's `fetch`, by its documented defaults. Local workerd has none.

const CACHED_EXTENSIONS = /\.(gz|zip|tar|bz2|zst|7z|bin|csv)$/i;
const LIFETIME_MS: Readonly<Record<number, number>> = { 200: 120 * 60_000, 404: 3 * 60_000, 410: 3 * 60_000 };

/** Keeps responses that have no `Cache-Control`, unless the request says `cache: "no-store"`. */
export function withCloudflareCache(plainFetch: typeof fetch): typeof fetch {
  const kept = new Map<string, { untilMs: number; body: ArrayBuffer; status: number; headers: [string, string][] }>();
  return async (input, init) => {
    const url = String(input);
    const isBypassed = (init as { cache?: string } | undefined)?.cache === "no-store";
    if (isBypassed || !CACHED_EXTENSIONS.test(new URL(url).pathname)) return plainFetch(input, init);
    let entry = kept.get(url);
    if (!entry || entry.untilMs <= Date.now()) {
      const response = await plainFetch(input, init);
      const { status, headers } = response;
      if (!LIFETIME_MS[status] || headers.has("cache-control")) return response;
      entry = {
        untilMs: Date.now() + LIFETIME_MS[status],
        body: await response.arrayBuffer(),
        status,
        headers: [...headers],
      };
      kept.set(url, entry);
    }
    return new Response(entry.body.slice(0), entry);
  };
}

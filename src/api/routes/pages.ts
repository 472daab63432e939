import type { EdgeApp } from "../app.ts";

/** The web pages and their assets, by path. */
export type Pages = Readonly<Record<string, { readonly type: string; readonly body: string; readonly hash: string }>>;

/** Nothing from another origin, nothing inline, and no string that the browser would parse as markup. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

/** Adds the pages to the API. They hold no data, so they need no key. */
export function withPages(app: EdgeApp, pages: Pages): EdgeApp {
  for (const [path, { type, body, hash }] of Object.entries(pages)) {
    app.get(path, ({ req }): Response => {
      const headers = {
        "content-type": type,
        // A page names its assets with their hash, so only the page needs checking again.
        "cache-control": req.query("v") === hash ? "public, max-age=31536000, immutable" : "no-cache",
        etag: `"${hash}"`,
        "content-security-policy": POLICY,
        "x-content-type-options": "nosniff",
        "referrer-policy": "no-referrer",
      };
      const isKept = req.header("if-none-match")?.includes(headers.etag);
      return new Response(isKept ? null : body, { status: isKept ? 304 : 200, headers });
    });
  }
  return app;
}

import { admitAnyone } from "../access.ts";
import type { EdgeApp } from "../app.ts";

/** The web pages and their assets, by path. */
export type Pages = Readonly<Record<string, { readonly type: string; readonly body: string; readonly hash: string }>>;

/** By path, the bodies that are read only when they are asked for. */
export type LargeBodies = Readonly<Record<string, () => Promise<{ default: string }>>>;

/** Nothing from another origin, and nothing inline. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join("; ");
/** Our own pages give the browser no string to parse as markup. */
const OWN_POLICY = `${POLICY}; img-src 'self'; require-trusted-types-for 'script'`;
/** Swagger UI renders the descriptions' Markdown, and has its icons in its style sheet. */
const VIEWER_POLICY = `${POLICY}; img-src 'self' data:`;

/** Adds the pages to the API. They hold no data, so they need no key. */
export function withPages(app: EdgeApp, pages: Pages, large: LargeBodies = {}): EdgeApp {
  for (const [path, { type, body, hash }] of Object.entries(pages)) {
    // Encoding a megabyte of text for each request would hold up the queries beside it.
    let bytes: Uint8Array | undefined;
    app.get(path, async ({ req, env }): Promise<Response> => {
      const headers = {
        "content-type": type,
        // A page names its assets with their hash, so only the page needs checking again.
        "cache-control": req.query("v") === hash ? "public, max-age=31536000, immutable" : "no-cache",
        etag: `"${hash}"`,
        "content-security-policy": path === "/docs" ? VIEWER_POLICY : OWN_POLICY,
        "x-content-type-options": "nosniff",
        "referrer-policy": "no-referrer",
      };
      const isKept = req.header("if-none-match")?.includes(headers.etag);
      if (isKept) return new Response(null, { status: 304, headers });
      if (!large[path]) return new Response(body, { headers });
      await admitAnyone({ request: req, env });
      bytes ??= new TextEncoder().encode((await large[path]()).default);
      return new Response(bytes, { headers });
    });
  }
  return app;
}

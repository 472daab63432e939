// The relay's posts to the builder, over HTTP.
import { SlantwiseError } from "../../errors.ts";
import { printable } from "../../formats/io/source.ts";
import { reasonOf } from "../../ntrip/logging.ts";
import type { PostFailure, UploaderOptions } from "../../ntrip/uploader.ts";

export interface BuilderAddress {
  readonly builderUrl: string;
  readonly token: string;
  readonly region: string;
}

/** The builder has read the post and will never take it. */
const REJECTED: ReadonlySet<number> = new Set([400, 413, 422]);
/** The relay is set up wrongly; the posts are good, and are kept. */
const ADVICE: ReadonlyMap<number, string> = new Map([
  [401, "the builder refused the token; check OPERATOR_TOKEN"],
  [403, "the builder refused the token, or has none set; check OPERATOR_TOKEN on both sides"],
  [404, "the builder has no such route or region; check --builder and --region"],
  [405, "this is not the builder; check --builder"],
  [415, "the builder is older than this relay; deploy it again"],
]);

export function checkBuilderAddress({ builderUrl, token }: BuilderAddress): void {
  if (!/^https?:\/\/([\w.-]+|\[[\da-f:]+\])(:\d{1,5})?(\/[\w./-]*)?$/i.test(builderUrl)) {
    throw new SlantwiseError("bad-input", "give the builder's address as https://HOST, with no login or query");
  }
  // Checked here because fetch would quote a bad header value in its error.
  if (!/^[!-~]+$/.test(token)) {
    throw new SlantwiseError("missing-data", "set OPERATOR_TOKEN to the builder's token, in ASCII and with no spaces");
  }
}

/** The fields of a problem document, if the body is one. */
function problemOf(body: string): { detail: string; field: string } {
  try {
    const { detail, field } = JSON.parse(body);
    return { detail: String(detail ?? ""), field: String(field ?? "") };
  } catch {
    return { detail: "", field: "" };
  }
}

async function failureOf(response: Response, token: string): Promise<PostFailure | null> {
  const { detail, field } = problemOf(await response.text());
  // A proxy's login page can come as 200, and acknowledges nothing.
  if (response.ok && /html/.test(response.headers.get("content-type") ?? "")) {
    return { kind: "failed", status: 0, reason: "the answer is a web page, not the builder's; check --builder" };
  }
  if (response.ok) return null;
  // An unknown region is a fault of the set-up, not of the post.
  const status = field === "region" ? 404 : response.status;
  const causes = [ADVICE.get(status), printable(detail.replaceAll(token, "…")).slice(0, 300)];
  return {
    kind: REJECTED.has(status) ? "rejected" : ADVICE.has(status) ? "refused" : "failed",
    status,
    reason: causes.filter(Boolean).join(": ") || `the builder answered ${status}`,
    retryAfterMs: 1000 * Number(response.headers.get("retry-after")) || 0,
  };
}

export function postTo({ builderUrl, region, token }: BuilderAddress, timeoutMs: number): UploaderOptions["post"] {
  return async (route, body, signal) => {
    const request = new AbortController();
    const abort = (): void => request.abort(new Error("no answer in time"));
    const timer = setTimeout(abort, timeoutMs);
    signal.addEventListener("abort", abort);
    try {
      const response = await fetch(`${builderUrl.replace(/\/+$/, "")}/v1/${route}?region=${region}`, {
        method: "POST",
        headers: { authorization: `Bearer ${token}`, "content-type": "application/octet-stream" },
        body,
        // Following a redirect could turn the post into a GET, whose 200 would pass for an acknowledgement.
        redirect: "manual",
        signal: request.signal,
      });
      return await failureOf(response, token);
    } catch (error) {
      return { kind: "failed", status: 0, reason: reasonOf(error) };
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
    }
  };
}

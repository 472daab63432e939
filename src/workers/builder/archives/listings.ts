import type { ArchiveClient, Download, Reply } from "./client.ts";
import type { ListingJob } from "./jobs.ts";

export type Listing = { readonly kind: "listed"; readonly entries: readonly string[] } | Exclude<Reply, Download>;

/** An index of 20,000 files. */
const MAX_PAGE_CHARS = 4 << 20;
/** S3 lists a thousand entries a page. */
const MAX_PAGES = 20;

async function readPage(client: ArchiveClient, url: string): Promise<string | Exclude<Reply, Download>> {
  const reply = await client.get(url);
  if (reply.kind !== "download") return reply;
  const decoder = new TextDecoder();
  let text = "";
  for await (const chunk of reply.chunks) {
    text += decoder.decode(chunk, { stream: true });
    if (text.length > MAX_PAGE_CHARS) return { kind: "failed", failure: `${url}: the listing is too long` };
  }
  return reply.failure === null ? text : { kind: "failed", failure: reply.failure };
}

/** The last part of the path of each match. */
const entriesIn = (text: string, pattern: RegExp): string[] =>
  Array.from(text.matchAll(pattern), ([, path]) => path.replace(/\/$/, "").split("/").at(-1) ?? "");

async function listIndexPage(client: ArchiveClient, folder: string): Promise<Listing> {
  const page = await readPage(client, folder);
  return typeof page === "string" ? { kind: "listed", entries: entriesIn(page, /href=["']?([^"'\s>?#]+)/gi) } : page;
}

/** ListObjectsV2, for a bucket that is addressed by its host name. */
async function listBucket(client: ArchiveClient, folder: string): Promise<Listing> {
  const { origin, pathname } = new URL(folder);
  const query = new URLSearchParams({ "list-type": "2", delimiter: "/", prefix: pathname.slice(1) });
  const entries: string[] = [];
  for (let pages = 0; pages < MAX_PAGES; pages++) {
    const page = await readPage(client, `${origin}/?${query}`);
    if (typeof page !== "string") return page;
    if (!page.includes("<ListBucketResult")) return { kind: "failed", failure: `${folder}: not a bucket's listing` };
    entries.push(...entriesIn(page, /<(?:Key|CommonPrefixes>\s*<Prefix)>([^<]+)</g));
    const token = /<NextContinuationToken>([^<]+)</.exec(page)?.[1];
    if (!token) break;
    query.set("continuation-token", token);
  }
  return { kind: "listed", entries };
}

/** The names of the files and folders in a folder of an archive. */
export function listFolder(client: ArchiveClient, folder: string, style: ListingJob["listing"]): Promise<Listing> {
  return style === "s3" ? listBucket(client, folder) : listIndexPage(client, folder);
}

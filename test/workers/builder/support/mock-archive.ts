// A loopback stand-in for the archives, with each one's folders, file names and listings as its documentation has them.
// Its files are gzipped RINEX even where their names say Hatanaka: the builder goes by content.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { gzipSync } from "node:zlib";
import { type GpsTime, gpsTime, gpsToCalendar } from "../../../../src/gnss/time.ts";
import { PRESET_ORIGINS } from "../../../../src/workers/builder/archives/presets.ts";

/** A station's RINEX for the epochs from `start` up to, but not including, `end`. */
export type Cutter = (start: GpsTime, end: GpsTime) => Uint8Array | string;

/** Answers a request in the archive's place. `body` is what the archive would have sent. */
export type Mischief = (response: ServerResponse, body: Buffer) => void;

interface StoredFile {
  readonly from: number;
  readonly make: () => Uint8Array;
}

const pad = (value: number, width: number): string => String(value).padStart(width, "0");

function fieldsOf(time: GpsTime): Record<"y" | "doy" | "hh" | "letter" | "stamp", string> {
  const { year, dayOfYear, hour, minute } = gpsToCalendar(time);
  const [y, doy, hh] = [String(year), pad(dayOfYear, 3), pad(hour, 2)];
  return { y, doy, hh, letter: "abcdefghijklmnopqrstuvwx"[hour], stamp: y + doy + hh + pad(minute, 2) };
}

const bkgHourly = (tree: string, source: string) => (id: string, time: GpsTime) => {
  const { doy, hh, stamp } = fieldsOf(time);
  return `/root_ftp/${tree}/nrt/${doy}/${hh}/${id}_${source}_${stamp}_01H_30S_MO.crx.gz`;
};

/** Minutes in a file, and its path. */
const LAYOUTS = {
  "euref-hourly": [60, bkgHourly("EUREF", "R")],
  "igs-hourly": [60, bkgHourly("IGS", "S")],
  "euref-highrate": [
    15,
    (id: string, time: GpsTime) => {
      const { y, doy, letter, stamp } = fieldsOf(time);
      return `/root_ftp/EUREF/highrate/${y}/${doy}/${letter}/${id}_S_${stamp}_15M_01S_MO.crx.gz`;
    },
  ],
  "igs-highrate": [
    15,
    (id: string, time: GpsTime) => {
      const { y, doy, letter, stamp } = fieldsOf(time);
      return `/root_ftp/IGS/highrate/${y}/${doy}/${letter}/${id}_R_${stamp}_15M_01S_MO.crx.gz`;
    },
  ],
  "ibge-highrate": [
    15,
    (id: string, time: GpsTime) => {
      const { y, doy, hh, stamp } = fieldsOf(time);
      const folder = "/informacoes_sobre_posicionamento_geodesico/rbmc/dados_RINEX3_1s";
      return `${folder}/${y}/${doy}/${hh}/${id}_R_${stamp}_15M_01S_MO.crx.gz`;
    },
  ],
  "geonet-hourly": [
    60,
    (id: string, time: GpsTime) => {
      const { y, doy, stamp } = fieldsOf(time);
      return `/gnss/rinexhourly/${y}/${doy}/${id}_R_${stamp}_01H_30S_MO.rnx.gz`;
    },
  ],
  "noaa-hourly": [
    60,
    (id: string, time: GpsTime) => {
      const { y, doy, letter } = fieldsOf(time);
      const site = id.slice(0, 4).toLowerCase();
      return `/rinex/${y}/${doy}/${site}/${site}${doy}${letter}.${y.slice(2)}d.gz`;
    },
  ],
  "ga-hourly": [
    60,
    (id: string, time: GpsTime) => {
      const { y, doy, hh, stamp } = fieldsOf(time);
      return `/public/hourly/${y}/${doy}/${hh}/${id}_S_${stamp}_01H_30S_MO.crx.gz`;
    },
  ],
  "ga-highrate": [
    15,
    (id: string, time: GpsTime) => {
      const { y, doy, hh, stamp } = fieldsOf(time);
      return `/public/highrate/${y}/${doy}/${hh}/${id}_S_${stamp}_15M_01S_MO.crx.gz`;
    },
  ],
} as const;

export type Layout = keyof typeof LAYOUTS;

export function broadcastPath(time: GpsTime): string {
  const { y, doy } = fieldsOf(time);
  return `/root_ftp/IGS/BRDC/${y}/${doy}/BRDC00WRD_S_${y}${doy}0000_01D_MN.rnx.gz`;
}

const USUAL_DELAY_S = 180;

export class MockArchive {
  /** Files appear as this passes their time. */
  now = 0;
  /** Far fewer than S3's thousand, so that paging is tried. */
  keysPerPage = 5;
  /** From a request to its answer. */
  delayMs = 0;
  mischief: (path: string) => Mischief | undefined = () => undefined;
  readonly requests: { readonly path: string; readonly status: () => number; readonly time: number }[] = [];
  /** The most requests that have been open at one time. */
  mostAtOnce = 0;
  private open = 0;
  private readonly files = new Map<string, StoredFile>();
  private readonly server = createServer((request, response) => this.answer(request, response));

  static async start(): Promise<MockArchive> {
    const archive = new MockArchive();
    await once(archive.server.listen(0, "127.0.0.1"), "listening");
    return archive;
  }

  get url(): string {
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  /** A configuration's `mirrors`, which puts these archives in place of every preset's host. */
  static mirrors(...archives: MockArchive[]): Record<string, string[]> {
    return Object.fromEntries(PRESET_ORIGINS.map((origin) => [origin, archives.map(({ url }) => url)]));
  }

  addFile(path: string, bytes: Uint8Array, from = 0): void {
    this.files.set(path, { from, make: () => bytes });
  }

  /** Returns the files' paths. */
  addStation(layout: Layout, id: string, cut: Cutter, from: GpsTime, until: GpsTime, delayS = USUAL_DELAY_S): string[] {
    const [minutes, pathOf] = LAYOUTS[layout];
    const paths: string[] = [];
    for (let start = from; start < until; start = gpsTime(start + 60 * minutes)) {
      const end = gpsTime(start + 60 * minutes);
      paths.push(pathOf(id, start));
      this.files.set(pathOf(id, start), { from: end + delayS, make: () => gzipSync(cut(start, end), { level: 1 }) });
    }
    return paths;
  }

  async close(): Promise<void> {
    this.server.closeAllConnections();
    await once(this.server.close(), "close");
  }

  private entriesOf(folder: string): string[] {
    const entries = new Set<string>();
    for (const [path, { from }] of this.files) {
      if (from <= this.now && path.startsWith(folder)) entries.add(path.slice(folder.length).replace(/\/.*/, "/"));
    }
    return [...entries].sort();
  }

  private bucketPage(query: URLSearchParams): string {
    const prefix = query.get("prefix") ?? "";
    const start = Number(query.get("continuation-token")?.slice("a+/=".length) ?? 0);
    const entries = this.entriesOf(`/${prefix}`);
    const rows = entries
      .slice(start, start + this.keysPerPage)
      .map((entry) =>
        entry.endsWith("/")
          ? `<CommonPrefixes><Prefix>${prefix}${entry}</Prefix></CommonPrefixes>`
          : `<Contents><Key>${prefix}${entry}</Key><Size>1</Size></Contents>`,
      );
    const next = start + this.keysPerPage;
    const token = next < entries.length ? `<NextContinuationToken>a+/=${next}</NextContinuationToken>` : "";
    return `<?xml version="1.0"?><ListBucketResult><Prefix>${prefix}</Prefix>${token}${rows.join("")}</ListBucketResult>`;
  }

  private contentOf({ pathname, searchParams }: URL): Uint8Array | string | null {
    if (searchParams.get("list-type") === "2") return this.bucketPage(searchParams);
    if (pathname.endsWith("/")) {
      const links = this.entriesOf(pathname).map((entry) => `<a href="${entry}">${entry.slice(0, 20)}..&gt;</a>`);
      return links.length > 0
        ? `<html><a href="?C=N;O=D">Name</a><a href="../">Parent</a>${links.join("\n")}</html>`
        : null;
    }
    const file = this.files.get(pathname);
    return file && file.from <= this.now ? file.make() : null;
  }

  private answer(request: IncomingMessage, response: ServerResponse): void {
    const url = new URL(request.url ?? "", this.url);
    this.requests.push({ path: url.pathname, status: () => response.statusCode, time: this.now });
    this.mostAtOnce = Math.max(this.mostAtOnce, ++this.open);
    response.once("close", () => this.open--);
    const dueMs = Date.now() + this.delayMs;
    const content = this.contentOf(url);
    const body = Buffer.from(content ?? "");
    const etag = `"${createHash("sha1").update(body).digest("hex")}"`;
    const mischief = this.mischief(url.pathname);
    const respond = (): void => {
      if (mischief) mischief(response, body);
      else if (content === null) response.writeHead(404).end("<html>Not Found</html>");
      else if (request.headers["if-none-match"] === etag) response.writeHead(304).end();
      else response.writeHead(200, { etag }).end(body);
    };
    if (this.delayMs > 0) setTimeout(respond, dueMs - Date.now());
    else respond();
  }
}

import type { Centred } from "../corrections/region-weights.ts";
import type { GpsTime } from "../gnss/time.ts";
import { type Decoder, type Download, download as downloadGrid, type GridOptions } from "./download.ts";

export interface ListedRegion extends Centred {
  readonly name: string;
}

/** Reads the header `Slantwise-Regions`, such as `europe=50,15;africa=0,20`. */
function listedIn(header: string): ListedRegion[] {
  return header.split(";").map((entry) => {
    const [name, lat, lon] = entry.split(/[=,]/);
    return { name, centre: { latDeg: Number(lat), lonDeg: Number(lon) } };
  });
}

/** A service's regions, which it names with every answer about a grid. So the device never has to send its position. */
export class RegionDownloads {
  /** Null until the service has answered. With the option `region`, or from an older service, it has one entry. */
  list: readonly ListedRegion[] | null = null;
  private readonly decode: Decoder;
  private readonly server: string;
  private readonly options: GridOptions;

  constructor(server: string, options: GridOptions, decode: Decoder) {
    this.decode = decode;
    this.server = server;
    this.options = options;
  }

  /**
   * A region's grid for `time`, or with null its newest. No name means the first region.
   * Null if it has none and the service has other regions; otherwise that throws.
   */
  async download(name: string | undefined, time: GpsTime | null, kept?: Download): Promise<Download | null> {
    const chosen = this.options.region;
    const region = chosen ?? (name === this.list?.[0].name ? undefined : name);
    let isListed = false;
    let isEmpty = false;
    try {
      const download = await downloadGrid(
        this.decode,
        this.server,
        time,
        { ...this.options, region },
        kept,
        ({ status, headers }) => {
          const header = chosen ? null : headers.get("slantwise-regions");
          if (!header) return;
          this.list = listedIn(header);
          isListed = true;
          isEmpty = this.list.length > 1 && status === (time === null ? 503 : 404);
        },
      );
      if (!isListed && !region === !chosen) this.list = [{ name: download.grid.region, centre: null }];
      return download;
    } catch (error) {
      if (isEmpty) return null;
      throw error;
    }
  }
}

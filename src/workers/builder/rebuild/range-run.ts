// The range filter in a rebuild. Whatever goes wrong here costs the range corrections, and never the image.
import { SlantwiseError } from "../../../errors.ts";
import { release } from "../../../formats/io/bytes.ts";
import type { Products } from "../../../gnss/products.ts";
import { formatUtc, type GpsTime, gpsTime } from "../../../gnss/time.ts";
import type { ObservationBatch } from "../../../observations/batch.ts";
import { RangeFilter } from "../../../ranges/filter.ts";
import { SSR_PROBLEMS, SsrCorrections } from "../../../ranges/ssr/corrections.ts";
import { messageOf } from "../../shared/log.ts";
import { getBytes } from "../../shared/store.ts";
import type { RegionContext } from "../env.ts";
import { checkpointPrefix, timeInKey } from "../objects.ts";
import type { Records } from "../records/records.ts";
import type { RangeResult } from "../records/values.ts";

export class RangeRun {
  private constructor(
    private readonly context: RegionContext,
    private readonly records: Records,
    private filter: RangeFilter,
  ) {}

  /** From a checkpoint. With none, or a damaged one, it starts from the stations' stored surveys. */
  static async open(context: RegionContext, records: Records, key: string | undefined): Promise<RangeRun> {
    try {
      const bytes = key === undefined ? null : await getBytes(context.env.STORE, key);
      if (key !== undefined && !bytes)
        throw new SlantwiseError("missing-data", "the range filter's checkpoint is gone");
      if (bytes) {
        const filter = RangeFilter.restore(bytes);
        release(bytes);
        return new RangeRun(context, records, filter);
      }
    } catch (error) {
      if (!(error instanceof SlantwiseError)) throw error;
      records.journal.reject("damaged-object", key ?? "", error.message);
    }
    // Until a step is settled, a fresh start repeats all the observations, which the surveys would then count twice.
    const surveys = key === undefined && records.get("settledUntil") === null ? null : records.get("surveys");
    return new RangeRun(context, records, new RangeFilter(surveys ?? undefined));
  }

  /** Returns the checkpoint's key. */
  async save(epoch: GpsTime): Promise<string> {
    const { env, region } = this.context;
    const [key, bytes] = [
      `${checkpointPrefix(region.name)}${timeInKey(epoch)}-${crypto.randomUUID()}-ranges`,
      this.filter.checkpoint(),
    ];
    await env.STORE.put(key, bytes);
    release(bytes);
    return key;
  }

  keepSurveys(): void {
    const { surveys } = this.filter;
    if (surveys.length > 0) this.records.set("surveys", surveys);
  }

  step(epoch: GpsTime, batches: readonly ObservationBatch[], products: Products): RangeResult {
    const ssr = this.records.ssr.at(epoch);
    const hasSsr = ssr.length > 0;
    try {
      const source = new SsrCorrections({ ephemerides: products.ephemerides, ssr });
      // The corrections keep their own time, so their sigmas grow with the real age.
      const corrections = hasSsr ? source.at(gpsTime(Math.max(...ssr.map(({ time }) => time)))) : null;
      const report = this.filter.step(epoch, batches, products, corrections);
      return { ...report, hasSsr, problems: Array.from(source.problems, (problem) => SSR_PROBLEMS[problem]) };
    } catch (error) {
      const problem = `the range filter failed, and starts afresh: ${messageOf(error)}`;
      this.records.journal.count("rangeFailures");
      this.records.journal.reject("withheld-ranges", formatUtc(epoch), problem);
      this.filter = this.filter.restarted();
      return { epoch, corrections: null, systems: [], stations: [], hasSsr, problems: [problem] };
    }
  }
}

import type { SatelliteObservations } from "../../../gnss/observations.ts";
import type { SatelliteId } from "../../../gnss/satellites.ts";
import type { EpochCollector, Layout } from "./collector.ts";
import type { Arcs } from "./compact-arcs.ts";
import type { CompactSink, DecodedEpoch } from "./compact-decoder.ts";
import { flagValue } from "./fields.ts";
import type { ObservationHeader } from "./header.ts";

/** Takes Hatanaka epochs straight to numbers, with no RINEX text between. */
export class CompactNumbers implements CompactSink {
  private readonly header: ObservationHeader;
  private readonly collector: EpochCollector;

  constructor(header: ObservationHeader, collector: EpochCollector) {
    this.header = header;
    this.collector = collector;
  }

  columnsRead(id: SatelliteId | null): readonly number[] {
    return id ? this.collector.layout(id).columns : [];
  }

  headerChanged(): void {
    this.collector.useHeader(this.header);
  }

  epoch({ epoch, lineNumber, tracks }: DecodedEpoch): void {
    const { collector } = this;
    const isKept = collector.admit(epoch);
    const satellites: SatelliteObservations[] = [];
    for (const { id, arcs } of tracks) {
      if (!id) continue;
      const layout = collector.layout(id);
      if (layout.types.length === 0) continue;
      if (isKept) satellites.push(this.satellite(id, layout, arcs));
      else this.noteLockLosses(id, layout, arcs);
    }
    if (isKept) collector.add(epoch, lineNumber, satellites);
  }

  private satellite(id: SatelliteId, layout: Layout, arcs: Arcs): SatelliteObservations {
    const { columns, divisors } = layout;
    const values = layout.blank.slice();
    let indicators: number[] | null = null;
    for (let slot = 0; slot < columns.length; slot++) {
      const thousandths = arcs.value(columns[slot]);
      if (thousandths !== 0) values[slot] = thousandths / divisors[slot];
      const indicator = flagValue(arcs.flags[2 * columns[slot]]);
      if (indicator > 0) {
        indicators ??= layout.unflagged.slice();
        indicators[slot] = indicator;
      }
    }
    return this.collector.satellite(id, layout, values, indicators);
  }

  private noteLockLosses(id: SatelliteId, { columns, types }: Layout, arcs: Arcs): void {
    for (let slot = 0; slot < columns.length; slot++) {
      if (flagValue(arcs.flags[2 * columns[slot]]) & 1) this.collector.noteLockLost(id, types[slot]);
    }
  }
}

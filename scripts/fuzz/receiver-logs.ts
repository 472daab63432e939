// Simulated observations as receivers and phones log them, and made-up fixes.
import { ByteWriter, concatBytes } from "../../src/formats/io/bytes.ts";
import { UBX, ubxFrame } from "../../src/formats/receivers/ubx/frames.ts";
import { SPEED_OF_LIGHT_M_S } from "../../src/gnss/constants.ts";
import type { ObservationEpoch, SatelliteObservations } from "../../src/gnss/observations.ts";
import { carrierHz, prnOf, systemOf } from "../../src/gnss/satellites.ts";
import { WEEK_S } from "../../src/gnss/time.ts";

/** gnssId and sigId, by system and band. */
const UBX_SIGNALS: Readonly<Record<string, readonly number[]>> = { G1: [0, 0], G2: [0, 3], E1: [2, 0], E5: [2, 4] };

interface Band {
  readonly id: string;
  readonly band: number;
  readonly rangeM: number;
  readonly phaseCycles: number;
  readonly hasSlipped: boolean;
}

/** The first code and phase on each band of GPS and Galileo. */
function bandsOf({ id, types, values, lossOfLock }: SatelliteObservations): Band[] {
  return [1, 2, 5].flatMap((band) => {
    const [code, phase] = ["C", "L"].map((kind) => types.findIndex((type) => type.startsWith(kind + band)));
    const found = { id, band, rangeM: values[code], phaseCycles: values[phase], hasSlipped: !!(lossOfLock[phase] & 1) };
    return UBX_SIGNALS[id[0] + band] && found.rangeM && found.phaseCycles ? [found] : [];
  });
}

/** NAV-POSLLH, NAV-STATUS and NAV-TIMEGPS of a made-up fix. */
function splitFix(time: number): Uint8Array[] {
  const message = (type: number, ...words: number[]): Uint8Array =>
    ubxFrame(type, new Uint8Array(Int32Array.of(1000 * (time % WEEK_S), ...words).buffer));
  return [
    message(UBX.navPosLlh, 43_500_000, 508_000_000, 158_000, 111_000, 3000, 5000),
    message(UBX.navStatus, 3 | (13 << 8), 0, 0),
    message(UBX.navTimeGps, 0, Math.floor(time / WEEK_S) | (18 << 16) | (7 << 24), 20),
  ];
}

/** RXM-RAWX for each epoch, and with `withFixes` a fix in separate messages. */
export function ubxBytes(epochs: readonly ObservationEpoch[], withFixes = false): Uint8Array {
  const frames = epochs.flatMap(({ time, satellites }) => {
    const bands = satellites.flatMap(bandsOf);
    const payload = new ByteWriter().f64(time % WEEK_S).u16(Math.floor(time / WEEK_S));
    payload.bytes(Uint8Array.of(18, bands.length, 1, 1, 0, 0));
    for (const { id, band, rangeM, phaseCycles, hasSlipped } of bands) {
      const [gnssId, sigId] = UBX_SIGNALS[id[0] + band];
      payload
        .f64(rangeM)
        .f64(phaseCycles)
        .f32(100)
        .bytes(Uint8Array.of(gnssId, prnOf(id), sigId, 0));
      payload.u16(hasSlipped ? 0 : 64_500).bytes(Uint8Array.of(45, 5, 1, 5, 7, 0));
    }
    return [ubxFrame(UBX.rxmRawx, payload.finish()), ...(withFixes ? splitFix(time) : [])];
  });
  return concatBytes(frames);
}

const ANDROID_HEADER = [
  "# Version: v3.0.0.0 Platform: 14 Manufacturer: Simulated Model: Phone",
  "# Raw,TimeNanos,FullBiasNanos,BiasNanos,HardwareClockDiscontinuityCount,Svid,TimeOffsetNanos,State,ReceivedSvTimeNanos," +
    "ReceivedSvTimeUncertaintyNanos,Cn0DbHz,PseudorangeRateMetersPerSecond,AccumulatedDeltaRangeState," +
    "AccumulatedDeltaRangeMeters,CarrierFrequencyHz,ConstellationType",
];

/** A GnssLogger file of epochs on whole seconds. Its ranges are rounded to the nanosecond, as a phone's are. */
export function androidText(epochs: readonly ObservationEpoch[]): string {
  const startS = epochs[0].time - 100;
  const rows = epochs.flatMap(({ time, satellites }) =>
    satellites.flatMap(bandsOf).map(({ id, band, rangeM, phaseCycles, hasSlipped }) => {
      const frequencyHz = carrierHz(systemOf(id), band) as number;
      const sentNs = Math.round((time % WEEK_S) * 1e9 - (1e9 * rangeM) / SPEED_OF_LIGHT_M_S);
      const clock = [(time - startS) * 1e9, `-${startS}000000000`, 0, 1];
      const phase = [hasSlipped ? 5 : 1, (phaseCycles * SPEED_OF_LIGHT_M_S) / frequencyHz];
      return [
        "Raw",
        ...clock,
        prnOf(id),
        0,
        16_431,
        sentNs,
        10,
        40,
        -19,
        ...phase,
        frequencyHz,
        id[0] === "G" ? 1 : 6,
      ].join();
    }),
  );
  return `${[...ANDROID_HEADER, ...rows].join("\n")}\n`;
}

/** With its `$` and checksum. */
export function sentence(body: string): string {
  const checksum = Buffer.from(body, "latin1").reduce((sum, byte) => sum ^ byte, 0);
  return `$${body}*${checksum.toString(16).toUpperCase().padStart(2, "0")}`;
}

export function nmeaText(): string {
  const cycle = (time: string): string[] => [
    `GNRMC,${time},A,5048.0000,N,00421.0000,E,0.0,,200324,,,A`,
    `GNGGA,${time},5048.0000,N,00421.0000,E,1,04,1.4,111.0,M,47.0,M,,`,
    `GNGNS,${time},5048.0000,N,00421.0000,E,ANA,04,1.4,111.0,47.0,,`,
    "GNGSA,A,3,05,07,13,,,,,,,,,,2.0,1.4,1.4,1",
    "GNGSA,A,3,11,,,,,,,,,,,,2.0,1.4,1.4,3",
    "GPGSV,1,1,04,05,40,083,46,07,33,071,44,13,65,290,48,36,30,150,40,1",
    "GAGSV,1,1,01,111,65,010,44,7",
    "PQGSV,1,1,01,22,37,284,30,0,4",
    `GNGLL,5048.0000,N,00421.0000,E,${time},A,A`,
    `GNZDA,${time},20,03,2024,00,00`,
  ];
  return ["115958.00", "115959.00", "120000.00"]
    .flatMap(cycle)
    .map((body) => `${sentence(body)}\r\n`)
    .join("");
}

export function gpsdText(): string {
  const satellites = [5, 7, 13].map((svid) => ({
    PRN: svid,
    gnssid: 0,
    svid,
    az: 20 * svid,
    el: 5 * svid,
    used: true,
  }));
  const cycle = (time: string): object[] => [
    { class: "TPV", device: "/dev/gps0", mode: 3, time, lat: 50.8, lon: 4.35, altHAE: 158 },
    { class: "SKY", device: "/dev/gps0", time, satellites },
  ];
  const reports = [{ class: "VERSION" }, ...["2024-03-20T11:59:59.000Z", "2024-03-20T12:00:00.000Z"].flatMap(cycle)];
  return reports.map((report) => `${JSON.stringify(report)}\n`).join("");
}

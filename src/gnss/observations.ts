import type { Ecef, Enu } from "./frames.ts";
import type { SatelliteId } from "./satellites.ts";
import type { GpsTime } from "./time.ts";

/** Receivers whose code is noisier than a geodetic one's, and whose position no header gives. */
export type ReceiverClass = "mass-market" | "phone";

/** What a RINEX header or an RTCM stream says about its station. */
export interface StationInfo {
  readonly markerName: string;
  /** The marker. Null where it is absent or zero. */
  readonly positionM: Ecef | null;
  /** From the marker to the antenna reference point. */
  readonly antennaOffsetM: Enu;
  readonly receiverType: string;
  readonly antennaType: string;
  readonly glonassChannels: ReadonlyMap<SatelliteId, number>;
  /** Set by the readers of raw logs. Absent for a geodetic or timing receiver, and where the format does not say. */
  readonly receiverClass?: ReceiverClass;
}

/** One satellite's measurements at one epoch. The arrays run in parallel. */
export interface SatelliteObservations {
  readonly id: SatelliteId;
  /**
   * RINEX 3.03+ codes such as `C1C` or `L2W`, whatever the source's version.
   * Satellites and epochs with the same types share one array, so lookups can be cached by its identity.
   */
  readonly types: readonly string[];
  /** Code in metres, phase in cycles. NaN where missing. */
  readonly values: ArrayLike<number>;
  /** RINEX loss-of-lock bits: 1 lock lost since the last epoch, 2 half-cycle ambiguity. */
  readonly lossOfLock: ArrayLike<number>;
  /** For each code, its standard deviation as the receiver states it; NaN for other types. Raw logs only. */
  readonly codeSigmasM?: ArrayLike<number>;
  /** The same for each phase, in metres, and for each Doppler, in metres a second. */
  readonly phaseSigmasM?: ArrayLike<number>;
  readonly dopplerSigmasMS?: ArrayLike<number>;
}

export interface ObservationEpoch {
  /** The receiver's time tag, moved to the GPS scale. It includes the receiver's clock error. */
  readonly time: GpsTime;
  /** The station as described at this epoch: the same object until an event changes it. */
  readonly station: StationInfo;
  /** Power failed since the last epoch, so every phase restarts. */
  readonly powerFailure: boolean;
  readonly satellites: readonly SatelliteObservations[];
}

import type { Route } from "../route.ts";
import { BATCH_FORMATS, postBatch } from "./corrections/batch.ts";
import { getSeries, postSeries, SERIES_FORMATS } from "./corrections/series.ts";
import { CORRECTIONS_FORMATS, getCorrections, postCorrections } from "./corrections/single.ts";
import { getDop } from "./dop.ts";
import { getGrid } from "./grid.ts";
import { getIonex } from "./ionex.ts";
import { getMap } from "./map.ts";
import { getMetrics } from "./metrics.ts";
import { getProfile } from "./profile.ts";
import { getRtcm } from "./rtcm.ts";
import { getRtcmStream, MOUNT_ROUTES } from "./rtcm-stream.ts";
import { getHealth, getStatus } from "./status.ts";
import { postTiming } from "./timing.ts";

/** Every operation of the API, in the order of its documentation. */
export const ROUTES: readonly Route[] = [
  getCorrections,
  postCorrections,
  getSeries,
  postSeries,
  postBatch,
  postTiming,
  getDop,
  getRtcm,
  getRtcmStream,
  getGrid,
  getMap,
  getProfile,
  getIonex,
  getStatus,
  getHealth,
  getMetrics,
  ...CORRECTIONS_FORMATS,
  ...SERIES_FORMATS,
  ...BATCH_FORMATS,
  ...MOUNT_ROUTES,
];

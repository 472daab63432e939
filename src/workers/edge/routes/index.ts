import type { Route } from "../route.ts";
import { postBatch } from "./batch.ts";
import { getCorrections, postCorrections } from "./corrections.ts";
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
  ...MOUNT_ROUTES,
];

import { Evaluator } from "../corrections/evaluator.ts";
import { decodeGrid } from "../corrections/grid/blob.ts";
import { DeviceClient as BaseDeviceClient, type DeviceOptions } from "./base-device-client.ts";

export type { DeviceOptions, Staleness } from "./base-device-client.ts";

/**
 * The `DeviceClient` of `slantwise/client`, which also answers with range corrections.
 * @example await new DeviceClient("http://127.0.0.1:8787").corrections({ lat: 50.8, lon: 4.36, ranges: true })
 */
export class DeviceClient extends BaseDeviceClient {
  constructor(server: string, options: DeviceOptions = {}) {
    super(server, options, { decode: decodeGrid, Evaluator });
  }
}

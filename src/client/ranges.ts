// `slantwise/client/ranges`: all of `slantwise/client`, with a `DeviceClient` that also corrects orbits and clocks.
export { DeviceClient } from "./device-client.ts";
export * from "./index.ts";

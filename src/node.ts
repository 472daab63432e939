// `slantwise/node`: the parts of the library that read files or open sockets.
export { fileFromPath, listFiles } from "./node/files.ts";
export { loadIri } from "./node/iri-files.ts";
export { loadKernels } from "./node/kernels.ts";
export { type RelayOptions, startRelay } from "./node/relay/relay.ts";
export { parseSource } from "./ntrip/sources.ts";

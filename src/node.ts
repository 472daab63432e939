// `slantwise/node`: the parts of the library that read files, open sockets or start workerd.
export { fileFromPath, listFiles } from "./node/files.ts";
export { loadIri } from "./node/iri-files.ts";
export { loadKernels } from "./node/kernels.ts";
export { parseSource } from "./ntrip/sources.ts";
export { type RelayOptions, startRelay } from "./relay/relay.ts";

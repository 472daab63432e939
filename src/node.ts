// `slantwise/node`: the parts of the library that read files, open sockets or start workerd.
export { fileFromPath, listFiles } from "./cli/files.ts";
export { loadIri } from "./cli/iri-files.ts";
export { loadKernels } from "./cli/kernels.ts";
export { type RelayOptions, startRelay } from "./relay/relay.ts";
export { parseSource } from "./relay/sources.ts";

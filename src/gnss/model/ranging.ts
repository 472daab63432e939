export { pathLengthM } from "./observation-model.ts";

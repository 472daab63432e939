export { marginDeg } from "./station-selection.ts";

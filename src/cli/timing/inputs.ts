export { loadProducts } from "../../node/solve/inputs.ts";

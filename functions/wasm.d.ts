/** Workers import WebAssembly already compiled. */
declare module "*.wasm" {
  const module: WebAssembly.Module;
  export default module;
}

/** What scripts/build-web.ts writes. Declared here, so that the sources type-check before any build. */
declare module "*/dist/web/pages.js" {
  const pages: import("./routes/pages.ts").Pages;
  export default pages;
}

declare module "*.txt" {
  const text: string;
  export default text;
}

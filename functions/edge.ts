// The public Worker: it answers queries from the grids that the builder publishes, and serves the web pages.
import pages from "../dist/web/pages.js";
import { createApp } from "../src/workers/edge/app.ts";
import { withPages } from "../src/workers/edge/routes/pages.ts";

export { UsageCounter } from "../src/workers/edge/usage/usage-counter.ts";

export default withPages(createApp(), pages, {
  "/assets/viewer.js": () => import("../dist/web/viewer.js.txt"),
  "/assets/viewer.css": () => import("../dist/web/viewer.css.txt"),
  "/assets/cities.txt": () => import("../dist/web/cities.txt"),
});

// The public Worker: it answers queries from the grids that the builder publishes, and serves the web pages.
import pages from "../dist/web/pages.js";
import { createApp } from "../src/api/app.ts";
import { withPages } from "../src/api/routes/pages.ts";

export default withPages(createApp(), pages);

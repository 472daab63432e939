// The public Worker: it answers queries from the grids that the builder publishes.
import { createApp } from "../src/api/app.ts";

export default createApp();

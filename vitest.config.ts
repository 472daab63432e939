import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    // Generous on purpose: these only catch hangs. Speed is the benchmarks' business.
    testTimeout: 300_000,
    hookTimeout: 600_000,
  },
});

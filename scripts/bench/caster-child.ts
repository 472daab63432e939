// The `slantwise` command in a process of its own, which tells its parent its CPU time and memory when asked.
process.on("message", () => {
  const { user, system } = process.cpuUsage();
  process.send?.([(user + system) / 1e6, process.memoryUsage.rss()]);
});
await import("../../src/cli/main.ts");

export {};

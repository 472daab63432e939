// Local workerd enforces none of the platform's limits, so these measure what it would have held a Worker to.
import { readFileSync } from "node:fs";
import { fetch, type Miniflare } from "miniflare";

const SAMPLE_MS = 20;
const COLLECT_MS = 500;
/** Linux counts CPU time in these. */
const TICKS_PER_S = 100;

export interface HeapWatch {
  /** The largest sample since the last call: JavaScript heap and buffers, garbage included, WebAssembly not. */
  takePeakBytes(): number;
  /**
   * With no limit to keep to, V8 lets tens of megabytes of garbage lie, which an isolate near its limit would collect.
   * While this is on, garbage is collected twice a second, or between two filter steps, after a sample.
   */
  isCollecting: boolean;
  close(): void;
}

/** Samples a Worker's isolate through the inspector, which the service must have been started with. */
export async function watchHeap(miniflare: Miniflare, worker: string): Promise<HeapWatch> {
  const { host } = await miniflare.getInspectorURL();
  const { webSocket } = await fetch(`http://${host}/core:user:${worker}`, { headers: { upgrade: "websocket" } });
  if (!webSocket) throw new Error(`the inspector does not know ${worker}`);
  let [peakBytes, isOpen, collectedMs] = [0, true, 0];
  const send = (method: string): void => {
    if (isOpen) webSocket.send(JSON.stringify({ id: 1, method }));
  };
  const watch: HeapWatch = {
    isCollecting: true,
    takePeakBytes(): number {
      const bytes = peakBytes;
      peakBytes = 0;
      return bytes;
    },
    close(): void {
      isOpen = false;
      webSocket.close();
    },
  };
  const sample = (): void => {
    send("Runtime.getHeapUsage");
    if (!watch.isCollecting || Date.now() - collectedMs < COLLECT_MS) return;
    collectedMs = Date.now();
    send("HeapProfiler.collectGarbage");
  };
  webSocket.addEventListener("message", ({ data }) => {
    const { result } = JSON.parse(String(data));
    if (result?.usedSize === undefined) return;
    peakBytes = Math.max(peakBytes, result.usedSize + result.backingStorageSize);
    setTimeout(sample, SAMPLE_MS);
  });
  webSocket.accept();
  sample();
  return watch;
}

/** CPU seconds of this process's workerd so far, its stand-ins for KV, R2 and queues included. Linux only. */
export function workerdCpuS(): number {
  const children = readFileSync(`/proc/self/task/${process.pid}/children`, "utf8").trim().split(" ");
  const stat = children
    .map((pid) => readFileSync(`/proc/${pid}/stat`, "utf8"))
    .find((text) => text.includes("(workerd)"));
  const [userTicks, systemTicks] = (stat ?? "").split(" ").slice(13, 15).map(Number);
  return (userTicks + systemTicks) / TICKS_PER_S;
}

// Local workerd enforces none of the platform's limits, so these measure what it would have held a Worker to.
import { readFileSync } from "node:fs";
import { fetch, type Miniflare } from "miniflare";

const SAMPLE_MS = 20;
/** Linux counts CPU time in these. */
const TICKS_PER_S = 100;

export interface HeapWatch {
  /** The largest sample since the last call: JavaScript heap and buffers, garbage included, WebAssembly not. */
  takePeakBytes(): number;
  close(): void;
}

/** Samples a Worker's isolate through the inspector, which the service must have been started with. */
export async function watchHeap(miniflare: Miniflare, worker: string): Promise<HeapWatch> {
  const { host } = await miniflare.getInspectorURL();
  const { webSocket } = await fetch(`http://${host}/core:user:${worker}`, { headers: { upgrade: "websocket" } });
  if (!webSocket) throw new Error(`the inspector does not know ${worker}`);
  let [peakBytes, isOpen] = [0, true];
  const ask = (): void => {
    if (isOpen) webSocket.send(JSON.stringify({ id: 1, method: "Runtime.getHeapUsage" }));
  };
  webSocket.addEventListener("message", ({ data }) => {
    const { result } = JSON.parse(String(data));
    if (!result) return;
    peakBytes = Math.max(peakBytes, result.usedSize + result.backingStorageSize);
    setTimeout(ask, SAMPLE_MS);
  });
  webSocket.accept();
  ask();
  await new Promise((resolve) => webSocket.addEventListener("message", resolve, { once: true }));
  return {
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

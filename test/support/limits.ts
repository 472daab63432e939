// Bindings that keep to the limits that Cloudflare documents, which local workerd does not. They wrap real bindings
// inside workerd, or stand-ins under Node. A breach throws as the platform would, and is noted as well, so that a test
// also sees one that the code under test swallowed.

export const LIMITS = {
  keyWriteIntervalMs: 1000,
  kvOperations: 1000,
  subrequests: 10_000,
  kvKeyBytes: 512,
  kvValueBytes: 25 * 2 ** 20,
  kvCacheTtlS: 30,
  r2KeyBytes: 1024,
  r2KeysPerDelete: 1000,
  messageBytes: 128_000,
  messagesPerSend: 100,
  sendBytes: 256_000,
  rowBytes: 2_000_000,
  statementBytes: 100_000,
  boundParameters: 100,
} as const;

type Guard = (method: string, args: unknown[]) => void;

/** About what a value takes when it is stored or sent. Streams count as nothing. */
export function sizeOf(value: unknown): number {
  if (typeof value === "string") return new TextEncoder().encode(value).length;
  if (value instanceof ArrayBuffer || ArrayBuffer.isView(value)) return value.byteLength;
  if (typeof value !== "object" || value === null) return 8;
  if (value instanceof Map || value instanceof Set) return sizeOf([...value]);
  const entries = Array.isArray(value) ? value : Object.entries(value).flat();
  return entries.reduce((sum: number, entry) => sum + 1 + sizeOf(entry), 2);
}

/** Has `guard` see each call first. `refuse` turns what it throws into the call's result. */
function guarded<Target extends object>(target: Target, guard: Guard, refuse: (error: unknown) => unknown): Target {
  return new Proxy(target, {
    get(_, name) {
      const member = Reflect.get(target, name);
      if (typeof member !== "function") return member;
      return (...args: unknown[]) => {
        try {
          guard(String(name), args);
        } catch (error) {
          return refuse(error);
        }
        return Reflect.apply(member, target, args);
      };
    },
  });
}

const reject = (error: unknown): Promise<never> => Promise.reject(error);
const rethrow = (error: unknown): never => {
  throw error;
};

/** One account's limits. Writes to a key are counted over all its invocations. */
export class Platform {
  readonly breaches: string[] = [];
  /** Rows that SQL statements and key-value puts have written, indexes included. */
  rowsWritten = 0;
  private readonly writtenAtMs = new Map<string, number>();

  constructor(private readonly now: () => number = () => Date.now()) {}

  /**
   * An environment's KV, R2, queue and Durable Object bindings, for one invocation. A Durable Object keeps its
   * environment, so it calls `startInvocation` as each of its own begins.
   */
  limited<Env extends object>(env: Env): Env & { startInvocation(): void } {
    const used = { kv: 0, all: 0 };
    const guardOf = (name: string, binding: object): Guard | null => {
      if (name === "GRIDS" || "getWithMetadata" in binding) {
        return (method, args) => {
          this.require(++used.kv <= LIMITS.kvOperations, "Too many API requests by single worker invocation.");
          this.checkKv(name, method, args);
        };
      }
      if (name === "STORE" || "createMultipartUpload" in binding)
        return (method, args) => this.checkR2(name, method, args);
      if ("sendBatch" in binding) return (method, args) => this.checkQueue(method, args);
      return null;
    };
    const count = (): void => this.require(++used.all <= LIMITS.subrequests, "Too many subrequests.");
    const wrap = (name: string, binding: unknown): unknown => {
      if (typeof binding !== "object" || binding === null) return binding;
      // Each stub is taken for one call.
      if ("idFromName" in binding) return guarded(binding, (method) => method.startsWith("get") && count(), rethrow);
      const guard = guardOf(name, binding);
      const counting: Guard = (method, args) => {
        count();
        guard?.(method, args);
      };
      return guard ? guarded(binding, counting, reject) : binding;
    };
    const bindings = Object.fromEntries(Object.entries(env).map(([name, binding]) => [name, wrap(name, binding)]));
    return { ...(bindings as Env), startInvocation: () => void Object.assign(used, { kv: 0, all: 0 }) };
  }

  /** Changes a Durable Object's storage in place, since the runtime accepts no stand-in for it. */
  limitStorage({ sql, kv }: DurableObjectStorage): void {
    const [exec, put] = [sql.exec.bind(sql), kv.put.bind(kv)];
    sql.exec = ((query: string, ...values: unknown[]) => {
      this.require(values.length <= LIMITS.boundParameters, "too many SQL variables: SQLITE_ERROR");
      this.require(sizeOf(query) <= LIMITS.statementBytes, "statement too long: SQLITE_TOOBIG");
      this.require(sizeOf(values) <= LIMITS.rowBytes, "string or blob too big: SQLITE_TOOBIG");
      const cursor = exec(query, ...values);
      this.rowsWritten += cursor.rowsWritten;
      return cursor;
    }) as SqlStorage["exec"];
    kv.put = (key, value) => {
      this.require(sizeOf([key, value]) <= LIMITS.rowBytes, `string or blob too big: SQLITE_TOOBIG (${key})`);
      this.rowsWritten++;
      put(key, value);
    };
  }

  private require(isKept: boolean, message: string): void {
    if (isKept) return;
    this.breaches.push(message);
    throw new Error(message);
  }

  private noteWrite(key: string, refusal: string): void {
    const sinceMs = this.now() - (this.writtenAtMs.get(key) ?? Number.NEGATIVE_INFINITY);
    // A test may set the clock back.
    this.require(sinceMs >= LIMITS.keyWriteIntervalMs || sinceMs < 0, `${refusal} [${key}]`);
    this.writtenAtMs.delete(key);
    this.writtenAtMs.set(key, this.now());
    for (const [old, atMs] of this.writtenAtMs) {
      if (this.now() - atMs < LIMITS.keyWriteIntervalMs) break;
      this.writtenAtMs.delete(old);
    }
  }

  private checkKv(name: string, method: string, [key, second]: unknown[]): void {
    const failed = `KV ${method.toUpperCase()} failed:`;
    if (typeof key === "string") this.require(sizeOf(key) <= LIMITS.kvKeyBytes, `${failed} 414 the key is too long`);
    if (method.startsWith("get")) {
      const { cacheTtl = LIMITS.kvCacheTtlS } = (second ?? {}) as { cacheTtl?: number };
      this.require(cacheTtl >= LIMITS.kvCacheTtlS, `${failed} 400 Invalid cache_ttl of ${cacheTtl}`);
    }
    if (method === "put") this.require(sizeOf(second) <= LIMITS.kvValueBytes, `${failed} 413 the value is too long`);
    if (method === "put" || method === "delete") this.noteWrite(`${name} ${key}`, `${failed} 429 Too Many Requests`);
  }

  private checkR2(name: string, method: string, [first]: unknown[]): void {
    const keys = method === "list" ? [] : [first].flat();
    this.require(keys.length <= LIMITS.r2KeysPerDelete, `${method}: too many keys`);
    for (const key of keys) this.require(sizeOf(key) <= LIMITS.r2KeyBytes, `${method}: the key is too long (10020)`);
    if (method !== "put") return;
    this.noteWrite(`${name} ${first}`, "put: Reduce your concurrent request rate for the same object. (10058)");
  }

  private checkQueue(method: string, [first]: unknown[]): void {
    const bodies = method === "send" ? [first] : Array.from(first as Iterable<{ body: unknown }>, ({ body }) => body);
    const failed = `Queue ${method} failed:`;
    this.require(bodies.length <= LIMITS.messagesPerSend, `${failed} too many messages`);
    this.require(sizeOf(bodies) <= LIMITS.sendBytes, `${failed} Payload Too Large`);
    for (const body of bodies) this.require(sizeOf(body) <= LIMITS.messageBytes, `${failed} Payload Too Large`);
  }
}

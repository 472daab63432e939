// The probed builder, with the streams' objects wrapped too: quicker timing, a platform that grants six sockets, a way
// to kill an object, and a tally of what would be billed. It is steered through POST /stream-probe, and never deployed.
import { connect } from "cloudflare:sockets";
import { STREAM_TIMING } from "../../../../../src/ntrip/timing.ts";
import * as real from "../../../../../src/workers/builder/streams/index.ts";
import { readStreamsStatus } from "../../../../../src/workers/shared/stream-status.ts";
import { Platform } from "../../../../support/limits.ts";
import builder from "../../support/probed-builder.ts";

export { RegionBuilder } from "../../support/probed-builder.ts";

const platform = new Platform();
const planted = new Map();
let calls = {};
let failingPuts = 0;
const count = (name, amount = 1) => {
  calls[name] = (calls[name] ?? 0) + amount;
};

function counted(name, binding) {
  const get =
    (target, method) =>
    (...args) => {
      count(`${name}.${method}`);
      if (failingPuts > 0 && method === "put" && args[0].startsWith("observations")) {
        failingPuts--;
        throw new Error("injected failure of R2");
      }
      return target[method](...args);
    };
  return new Proxy(binding, { get });
}

/** Past six, a socket hangs as in Cloudflare's queue, or fails. With "fetch" none opens, as on an HTTP port there. */
function capped(effect) {
  let open = 0;
  return (address, options) => {
    if (effect === "fetch") throw new Error("proxy request failed; consider using fetch instead");
    if (open >= 6 && effect === "throw") throw new Error("too many connections");
    if (open >= 6) {
      const never = new Promise(() => {});
      return {
        readable: new ReadableStream(),
        writable: new WritableStream(),
        opened: never,
        closed: never,
        close: async () => {},
      };
    }
    open++;
    const socket = connect(address, options);
    const { readable, writable, opened, closed } = socket;
    return {
      readable,
      writable,
      opened,
      closed,
      close: () => {
        open--;
        return socket.close();
      },
    };
  };
}

const probed = (Real) =>
  class extends Real {
    constructor(state, bare) {
      const limited = platform.limited(bare);
      const env = {
        ...limited,
        STORE: counted("STORE", limited.STORE),
        REGION_BUILDERS: counted("REGION_BUILDERS", limited.REGION_BUILDERS),
      };
      const { sql = [], values = {} } = planted.get(String(state.id)) ?? {};
      planted.delete(String(state.id));
      for (const statement of sql) state.storage.sql.exec(statement);
      for (const [key, value] of Object.entries(values)) state.storage.kv.put(key, value);
      platform.limitStorage(state.storage);
      const setAlarm = state.storage.setAlarm.bind(state.storage);
      state.storage.setAlarm = (ms) => {
        platform.rowsWritten++;
        return setAlarm(ms);
      };
      const { timing, roundMs, cap } = JSON.parse(bare.STREAM_PROBE ?? "{}");
      super(state, env, { ...STREAM_TIMING, ...timing }, roundMs, cap && capped(cap));
      this.busy = 0;
    }

    /** An object is billed while it has any call in hand. */
    async billed(work) {
      count("objectRequests");
      this.env.startInvocation();
      if (this.busy++ === 0) this.busySinceMs = Date.now();
      try {
        return await work();
      } finally {
        await scheduler.wait(0);
        if (--this.busy === 0)
          count(`${Real === real.StreamPlanner ? "planner" : "reader"}Ms`, Date.now() - this.busySinceMs);
      }
    }

    kill() {
      this.ctx.abort("injected restart");
    }
  };

function billing(Class, methods) {
  for (const method of methods) {
    const inner = Class.prototype[method];
    Class.prototype[method] = function (...args) {
      return this.billed(() => inner.apply(this, args));
    };
  }
  return Class;
}

export const StreamPlanner = billing(probed(real.StreamPlanner), ["alarm", "tick", "acquire", "record", "deliver"]);
export const StreamReader = billing(probed(real.StreamReader), ["alarm", "assign"]);

export default {
  ...builder,
  async fetch(request, env) {
    if (new URL(request.url).pathname !== "/stream-probe") return builder.fetch(request, env);
    const {
      status,
      ring,
      kill,
      plant = {},
      resetTally,
      failPuts = failingPuts,
    } = JSON.parse(await request.text(), (_, value) =>
      value?.map && !Array.isArray(value) ? new Map(value.map) : value,
    );
    const namespaceOf = (name) => env[name === "planner" ? "STREAM_PLANNER" : "STREAM_READERS"];
    for (const [name, dump] of Object.entries(plant)) planted.set(String(namespaceOf(name).idFromName(name)), dump);
    if (status) return Response.json(await readStreamsStatus(env));
    // As its stored alarm would after a deployment.
    if (ring) await env.STREAM_PLANNER.getByName("planner").tick();
    failingPuts = failPuts;
    if (kill)
      await namespaceOf(kill)
        .getByName(kill)
        .kill()
        .catch(() => {});
    if (resetTally) [calls, platform.rowsWritten] = [{}, 0];
    return Response.json({ calls: { ...calls, rowsWritten: platform.rowsWritten }, breaches: platform.breaches });
  },
};

import { NtripClient } from "../../../ntrip/client.ts";
import { Outbox } from "../../../ntrip/outbox.ts";
import type { NtripVersion } from "../../../ntrip/protocol.ts";
import { casterOf, type NtripSource } from "../../../ntrip/sources.ts";
import { type StreamAssignment, StreamPool } from "../../../ntrip/stream-pool.ts";
import { Uploader, type UploaderOptions } from "../../../ntrip/uploader.ts";
import { log } from "../../shared/log.ts";
import type { Planner, Reader, ReaderReport } from "./calls.ts";
import { ConnectionLimitProbe } from "./connection-limit-probe.ts";
import { dialWith } from "./dial.ts";
import { PostTable } from "./post-table.ts";
import { plannerOf } from "./setup.ts";
import { StreamObject } from "./stream-object.ts";

const ASSIGNMENTS_KEY = "seats/1";

/**
 * Holds sockets, and does no other I/O than calls to the planner: where the platform grants six connections, a write
 * to R2 would need a seventh. It stores its assignments, so that after a restart its own alarm resumes them.
 */
export class StreamReader extends StreamObject implements Reader {
  private assignments = this.ctx.storage.kv.get<readonly StreamAssignment[]>(ASSIGNMENTS_KEY) ?? [];
  private isInAlarm = false;
  private readonly posts = new PostTable(this.ctx.storage.sql);
  private readonly probe = new ConnectionLimitProbe(dialWith(this.openSocket), this.timing.replyTimeoutMs / 5);
  private readonly post: UploaderOptions["post"] = async (route, body) => {
    const reason = await this.planner.deliver(route, body);
    return reason === null ? null : { kind: "rejected", reason };
  };
  private readonly uploader = new Uploader(this.posts, {
    post: this.post,
    failureEvent: "post-failed",
    timing: this.timing,
    log,
  });
  private readonly pool = new StreamPool({
    outbox: new Outbox(this.timing, (route, body) => {
      this.posts.add(route, body);
      void this.uploader.send();
    }),
    timing: this.timing,
    log,
    newClient: (source, version) => this.newClient(source, version),
  });

  async assign(assignments: readonly StreamAssignment[]): Promise<ReaderReport> {
    if (JSON.stringify(assignments) !== JSON.stringify(this.assignments))
      this.ctx.storage.kv.put(ASSIGNMENTS_KEY, assignments);
    this.assignments = assignments;
    await this.pool.assign(assignments);
    if (!this.isInAlarm) await this.wakeIn(0);
    const [reason] = this.uploader.stalled.values();
    const backlog = reason ? `the streams' data cannot be stored, and are kept until they can: ${reason}` : null;
    return { streams: this.pool.reports, isCapped: this.probe.isCapped, backlog };
  }

  /** A socket keeps an object alive for only 15 minutes. One alarm follows another, so this one is never idle. */
  override async alarm(): Promise<void> {
    this.isInAlarm = true;
    try {
      await this.pool.assign(this.assignments);
      this.probe.retest();
      void this.uploader.send();
      if (this.assignments.length + this.posts.size === 0) return;
      await this.ctx.storage.setAlarm(Date.now() + this.roundMs);
      await scheduler.wait(this.roundMs);
    } finally {
      this.isInAlarm = false;
    }
  }

  private get planner(): Planner {
    return plannerOf(this.env, this.setup);
  }

  private newClient(source: NtripSource, version?: NtripVersion): NtripClient {
    const caster = casterOf(source);
    return new NtripClient({
      dial: this.probe.dial,
      limiter: {
        acquire: async (mount) => this.planner.acquire(caster, mount),
        record: async (mount, outcome) => this.planner.record(caster, mount, outcome),
      },
      timing: this.timing,
      login: this.setup.logins.get(source.host),
      version,
    });
  }
}

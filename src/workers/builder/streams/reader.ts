import type { Reader, ReaderReport, StreamAssignment } from "./assignments.ts";
import { dialWith } from "./dial.ts";
import { Reading } from "./reading.ts";
import { plannerOf } from "./setup.ts";
import { StreamObject } from "./stream-object.ts";

const SEATS_KEY = "seats/1";

/**
 * Holds sockets, and does no other I/O than calls to the planner: where the platform grants six connections, a write
 * to R2 would wait for a seventh. It stores its seats, so that after a restart its own alarm takes them up again.
 */
export class StreamReader extends StreamObject implements Reader {
  private seats = this.ctx.storage.kv.get<readonly StreamAssignment[]>(SEATS_KEY) ?? [];
  private started: Reading | null = null;
  private isInAlarm = false;

  async hold(seats: readonly StreamAssignment[]): Promise<ReaderReport> {
    if (JSON.stringify(seats) !== JSON.stringify(this.seats)) this.ctx.storage.kv.put(SEATS_KEY, seats);
    this.seats = seats;
    await this.reading.hold(seats);
    if (!this.isInAlarm) await this.wakeIn(0);
    return this.reading.report;
  }

  /** A socket keeps an object alive for only 15 minutes. One alarm follows another, so this one is never idle. */
  override async alarm(): Promise<void> {
    this.isInAlarm = true;
    try {
      await this.reading.hold(this.seats);
      if (this.seats.length === 0 && this.reading.posts.isEmpty) return;
      await this.ctx.storage.setAlarm(Date.now() + this.roundMs);
      await scheduler.wait(this.roundMs);
    } finally {
      this.isInAlarm = false;
    }
  }

  private get reading(): Reading {
    this.started ??= new Reading({
      sql: this.ctx.storage.sql,
      dial: dialWith(this.openSocket),
      timing: this.timing,
      logins: this.setup.logins,
      planner: () => plannerOf(this.env, this.setup),
    });
    return this.started;
  }
}

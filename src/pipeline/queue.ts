// The cron, which only dispatches, and the consumers of what it queues.
import { gpsNow } from "../gnss/time.ts";
import { log, messageOf } from "../service/log.ts";
import { parseRegions } from "../service/regions.ts";
import { type Config, configOf } from "./archives/config.ts";
import { planJobs } from "./archives/jobs.ts";
import { runJob } from "./archives/run-job.ts";
import { type BuilderEnv, builderOf, type JobMessage, type RegionContext, regionContext } from "./env.ts";

/** The platform's limit on one send. */
const MESSAGES_PER_SEND = 100;
const FIRST_RETRY_S = 20;

async function enqueue({ env, region }: RegionContext, jobs: readonly string[]): Promise<void> {
  for (let start = 0; start < jobs.length; start += MESSAGES_PER_SEND) {
    const some = jobs.slice(start, start + MESSAGES_PER_SEND);
    await env.FETCHES.sendBatch(some.map((job) => ({ body: { region: region.name, job } })));
  }
}

/** Starts each region's rebuild and queues its due jobs. One region's failure does not hold up the others. */
export async function dispatch(env: BuilderEnv): Promise<void> {
  const { regions } = configOf(env);
  const ticks = parseRegions(env.REGIONS).map(async ({ name }) => {
    const context = regionContext(env, name);
    const sources = regions.find((region) => region.name === name);
    const jobs = await builderOf(context).tick(sources ? planJobs(sources, gpsNow()) : []);
    await enqueue(context, jobs);
    log("info", "dispatched", { region: name, jobs: jobs.length });
  });
  const failed = (await Promise.allSettled(ticks)).find((tick) => tick.status === "rejected");
  if (failed) throw failed.reason;
}

/** Returns why the message must come again, or null. */
async function handle(context: RegionContext, config: Config, id: string): Promise<string | null> {
  const assignment = await builderOf(context).assignment(id);
  if (!assignment) return null;
  const result = await runJob(context, config, assignment);
  await enqueue(context, await builderOf(context).finishJob(id, result));
  return result.next === "retry" ? (result.failure ?? "") : null;
}

/** Takes a batch's messages one at a time, which bounds both memory and the load on an archive. */
export async function consume(batch: MessageBatch<JobMessage>, env: BuilderEnv): Promise<void> {
  const config = configOf(env);
  const areDeadLetters = batch.queue.endsWith("-dead-letters");
  for (const message of batch.messages) {
    const { region, job } = message.body;
    const attempt = async (): Promise<string | null> => {
      const context = regionContext(env, region);
      return areDeadLetters
        ? builderOf(context)
            .abandonJob(job)
            .then(() => null)
        : handle(context, config, job);
    };
    const reason = await attempt().catch(messageOf);
    if (reason === null) {
      message.ack();
    } else {
      log("warn", "job-failed", { region, job, attempt: message.attempts, reason });
      message.retry({ delaySeconds: FIRST_RETRY_S * 3 ** (message.attempts - 1) });
    }
  }
}

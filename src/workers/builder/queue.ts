// The cron, which only dispatches, and the consumers of what it queues.
import { gpsNow } from "../../gnss/time.ts";
import { log, messageOf } from "../shared/log.ts";
import { parseRegions, type Region } from "../shared/regions.ts";
import { type Config, configOf } from "./archives/config.ts";
import { planJobs } from "./archives/jobs.ts";
import { runJob } from "./archives/run-job.ts";
import { allFinished } from "./concurrency.ts";
import { type BuilderEnv, builderOf, type JobMessage, schedulerOf } from "./env.ts";

/** The platform's limit on one send. */
const MESSAGES_PER_SEND = 100;
const FIRST_RETRY_S = 20;

let parsed: { readonly text: string; readonly config: Config } | undefined;

/** The sources of the regions that this Worker has. They are parsed once in an isolate. */
function sourcesOf(env: BuilderEnv): Config {
  const text = `${env.REGIONS} ${env.SOURCES}`;
  if (parsed?.text !== text) {
    const { regions, ...settings } = configOf(env);
    const own = parseRegions(env.REGIONS).flatMap((region) =>
      regions.filter(({ name }) => name === region.name).map((sources) => ({ ...sources, ...region })),
    );
    parsed = { text, config: { ...settings, regions: own } };
  }
  return parsed.config;
}

/** Calls the objects of the named regions, or of all. One's failure does not hold up the others. */
function callRegions(
  env: BuilderEnv,
  names: readonly string[] | "all",
  call: (builder: ReturnType<typeof builderOf>) => Promise<unknown>,
): Promise<void> {
  const isNamed = ({ name }: Region): boolean => names === "all" || names.includes(name);
  const regions = parseRegions(env.REGIONS).filter(isNamed);
  return allFinished(regions.map(async (region) => call(builderOf({ env, region }))));
}

async function enqueue(env: BuilderEnv, jobs: readonly string[]): Promise<void> {
  for (let start = 0; start < jobs.length; start += MESSAGES_PER_SEND) {
    await env.FETCHES.sendBatch(jobs.slice(start, start + MESSAGES_PER_SEND).map((job) => ({ body: { job } })));
  }
}

/** Starts each region's rebuild, and queues the jobs that are due. */
export async function dispatch(env: BuilderEnv): Promise<void> {
  const queueJobs = async (): Promise<void> => {
    const jobs = await schedulerOf(env).plan(planJobs(sourcesOf(env).regions, gpsNow()));
    await enqueue(env, jobs);
    log("info", "dispatched", { jobs: jobs.length });
  };
  // Ticks go first, since one may migrate station places that the listings need.
  const ticks = callRegions(env, "all", (builder) => builder.tick());
  await allFinished([ticks, ticks.then(queueJobs, queueJobs)]);
}

/** Returns why the message must come again, or null. */
async function handle(env: BuilderEnv, id: string): Promise<string | null> {
  const config = sourcesOf(env);
  const assignment = await schedulerOf(env).assignment(id);
  if (!assignment) return null;
  const result = await runJob(env, config, assignment);
  const { found, isLast } = await schedulerOf(env).finishJob(id, result);
  await enqueue(env, found);
  const failures = result.hostResults.filter(({ failed }) => failed).length;
  if (failures > 0) await callRegions(env, assignment.job.regions, (builder) => builder.countFetchFailures(failures));
  if (isLast) await callRegions(env, "all", (builder) => builder.fetchesEnded());
  return result.next === "retry" ? (result.failure ?? "") : null;
}

async function deadLetter(env: BuilderEnv, id: string): Promise<null> {
  const { regions, failure } = await schedulerOf(env).abandonJob(id);
  await callRegions(env, regions, (builder) =>
    builder.reject("dead-letter", id, failure ?? "its consumer never finished"),
  );
  return null;
}

/** Takes a batch's messages one at a time, which bounds both memory and the load on an archive. */
export async function consume(batch: MessageBatch<JobMessage>, env: BuilderEnv): Promise<void> {
  const attempt = batch.queue.endsWith("-dead-letters") ? deadLetter : handle;
  for (const message of batch.messages) {
    const { job } = message.body;
    const reason = await attempt(env, job).catch(messageOf);
    if (reason === null) {
      message.ack();
    } else {
      log("warn", "job-failed", { job, attempt: message.attempts, reason });
      message.retry({ delaySeconds: FIRST_RETRY_S * 3 ** (message.attempts - 1) });
    }
  }
}

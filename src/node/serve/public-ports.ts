// What `serve` opens to others: the API, the caster, and on request the operator routes.
import { SlantwiseError } from "../../errors.ts";
import { parseKeys } from "../../workers/edge/usage/keys.ts";
import { messageOf } from "../../workers/shared/log.ts";
import { startCaster } from "../caster/caster.ts";
import { describeFailure, systemErrorIn } from "../failure.ts";
import { Notices } from "../follow/notices.ts";
import { startFront } from "./front-server.ts";
import { LOOPBACK, type Service, type ServiceOptions } from "./start.ts";

export interface AccessOptions {
  readonly host?: string;
  readonly port: number;
  readonly apiKey?: string;
  readonly rateLimit?: number;
  readonly trustProxy?: boolean;
  readonly casterPort?: number;
  readonly builderHost?: string;
  readonly builderPort?: number;
}

const CASTER_RETRY_MS = 10_000;
const CASTER = { maxClients: 1000, refreshS: 30 };

/** On its own machine with no limit, the API is workerd's own socket, which is several times quicker. */
const needsFront = ({ host = LOOPBACK, rateLimit }: AccessOptions): boolean =>
  host !== LOOPBACK || rateLimit !== undefined;

function keyVariables({ apiKey }: AccessOptions): Record<string, string> {
  const { API_KEYS, NAMED_KEYS } = process.env;
  const keys = [apiKey, API_KEYS].filter(Boolean).join(",");
  const variables = { ...(keys && { API_KEYS: keys }), ...(NAMED_KEYS && { NAMED_KEYS }) };
  try {
    parseKeys(variables);
  } catch (error) {
    throw new SlantwiseError("bad-input", messageOf(error));
  }
  return variables;
}

/** The part of the service's set-up that decides who may ask, and where. */
export function accessSetup(options: AccessOptions): ServiceOptions {
  const { builderHost, rateLimit } = options;
  const token = process.env.OPERATOR_TOKEN || undefined;
  if (builderHost && !token) throw new SlantwiseError("bad-input", "--builder-host needs OPERATOR_TOKEN to be set");
  if (options.apiKey === "")
    throw new SlantwiseError("bad-input", "--api-key is empty, which would leave the API open");
  return {
    port: needsFront(options) ? 0 : options.port,
    builderPort: builderHost ? 0 : options.builderPort,
    token,
    edgeVars: keyVariables(options),
    requestsPerMinute: rateLimit && Math.round(rateLimit),
  };
}

export class PublicPorts {
  private readonly notices = new Notices();
  private readonly closers: (() => unknown)[] = [];

  constructor(
    private readonly service: Service,
    private readonly options: AccessOptions,
  ) {}

  /** Opens the HTTP ports, and returns the API's address. */
  async open(): Promise<string> {
    const { service, options } = this;
    const { host = LOOPBACK, port, trustProxy, builderHost, builderPort = 0 } = options;
    const front = needsFront(options) ? await startFront(service.url, { host, port, trustProxy }) : null;
    if (front) this.closers.push(front.close);
    const operator = builderHost
      ? await startFront(service.builderUrl, { host: builderHost, port: builderPort, paths: /^\/v1\// })
      : null;
    if (operator) this.closers.push(operator.close);
    if (process.env.OPERATOR_TOKEN) console.error(`operator routes at ${operator?.url ?? service.builderUrl}`);
    const isLocal = /^(127\.|::1$|localhost$)/.test(host);
    if (!isLocal && options.rateLimit === undefined && Object.keys(keyVariables(options)).length === 0) {
      console.error(`warning: anyone who can reach ${host} may query without limit: set API_KEYS or --rate-limit`);
    }
    return front?.url ?? service.url;
  }

  /** A new live service has no grid yet, so the caster starts as soon as it has one. */
  async openCaster(): Promise<void> {
    const { host = LOOPBACK, casterPort: port } = this.options;
    if (port === undefined) return;
    const apiKeys = parseKeys(keyVariables(this.options)).map(({ secret }) => secret);
    const log = (line: string): void => console.error(`caster: ${line}`);
    const retry = (error: unknown): void => {
      if (systemErrorIn(error)?.syscall === "listen") throw error;
      this.notices.warn("caster", `the caster is not running, and will be tried again: ${describeFailure(error)}`);
      setTimeout(() => this.openCaster(), CASTER_RETRY_MS).unref();
    };
    const settings = { ...CASTER, server: this.service.url, cache: false, host, port, log } as const;
    await startCaster({ ...settings, apiKeys, apiKey: apiKeys[0] }).then((caster) => {
      this.closers.push(caster.close);
      this.notices.clear("caster");
      console.error(`caster at ${caster.url}`);
      caster.done.catch(retry);
    }, retry);
  }

  async close(): Promise<void> {
    for (const close of this.closers) await close();
  }
}

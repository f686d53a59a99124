/** A fixed number of clients, each of which sends its next request when the last is answered. */

import { Client, type Dispatcher } from "undici";

export const CLIENTS = 32;

export interface Request {
  path: string;
  headers?: Record<string, string>;
  /** A request with a body is a POST. */
  body?: string;
}

export interface Reply {
  status: number;
  text: string;
  cookies: string[];
  location?: string;
}

/** Throws unless the replies were right. It runs after the clock has stopped. */
export type Check = () => void;
/** One unit of what is counted, such as a whole sign-in. */
export type Work = (connections: Connections) => Promise<Check>;

/** Keep-alive connections to one server, as many as are in use at once. */
export class Connections {
  private readonly origin: string;
  private readonly idle: Client[] = [];

  constructor(origin: string) {
    this.origin = origin;
  }

  /** Uses undici's lowest-level API, since `fetch` would be slower than the server. */
  send({ path, headers, body }: Request): Promise<Reply> {
    const client = this.idle.pop() ?? new Client(this.origin);
    return new Promise<Reply>((resolve, reject) => {
      const reply: Reply = { status: 0, text: "", cookies: [] };
      const handler: Dispatcher.DispatchHandler = {
        onRequestStart: () => undefined,
        onResponseStart: (_, status, { location, "set-cookie": cookies = [] }) =>
          Object.assign(reply, { status, location, cookies: [cookies].flat() }),
        onResponseData: (_, chunk) => (reply.text += chunk.toString()),
        onResponseEnd: () => resolve(reply),
        onResponseError: (_, error) => reject(error),
      };
      client.dispatch({ method: body === undefined ? "GET" : "POST", path, headers, body }, handler);
    }).finally(() => this.idle.push(client));
  }

  async close(): Promise<void> {
    await Promise.all(this.idle.splice(0).map((client) => client.close()));
  }
}

/** One timed interval of load. */
export interface Turn {
  /** The duration of each unit of work, in milliseconds. */
  times: number[];
  seconds: number;
  cpuSeconds: number;
}

export interface Run {
  perSecond: number;
  p50: number;
  p99: number;
  /** The share of one core that the server used. Well below 1, it was waiting for something. */
  cpu: number;
}

export interface Target {
  origin: string;
  cpuSeconds(): number;
}

export async function drive(target: Target, work: Work, seconds: number): Promise<Turn> {
  const connections = new Connections(target.origin);
  const [checks, times]: [Check[], number[]] = [[], []];
  const [started, cpuBefore] = [performance.now(), target.cpuSeconds()];
  const client = async (): Promise<void> => {
    for (let sent = performance.now(); sent < started + seconds * 1000; sent = performance.now()) {
      checks.push(await work(connections));
      times.push(performance.now() - sent);
    }
  };
  await Promise.all(Array.from({ length: CLIENTS }, client));
  const [elapsed, cpu] = [(performance.now() - started) / 1000, target.cpuSeconds() - cpuBefore];
  await connections.close();

  for (const check of checks) check();
  return { times, seconds: elapsed, cpuSeconds: cpu };
}

export function pool(turns: Turn[]): Run {
  const times = turns.flatMap((turn) => turn.times);
  const seconds = sum(turns.map((turn) => turn.seconds));
  return {
    perSecond: times.length / seconds,
    p50: quantile(times, 0.5),
    p99: quantile(times, 0.99),
    cpu: sum(turns.map((turn) => turn.cpuSeconds)) / seconds,
  };
}

export const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export function quantile(values: number[], share: number): number {
  return values.toSorted((one, other) => one - other)[Math.floor((values.length - 1) * share)];
}

export const median = (values: number[]): number => quantile(values, 0.5);

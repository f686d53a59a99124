import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";

export async function listen(server: Server, port = 0): Promise<number> {
  await once(server.listen(port, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

let offset = 0;

/**
 * A port for a server that must know it in advance, or come back on it. It lies below those that the
 * system hands out, in a range of this worker's own, so that nothing takes it in the meantime.
 */
export async function reservePort(): Promise<number> {
  const first = 20_000 + Number(process.env.TEST_PARALLEL_INDEX ?? 0) * 1000;
  for (;;) {
    const probe = createServer();
    const port = await listen(probe, first + (offset++ % 1000)).catch(() => undefined);
    if (port) {
      await once(probe.close(), "close");
      return port;
    }
  }
}

import { once } from "node:events";
import { createServer, request } from "node:http";
import { buffer } from "node:stream/consumers";
import { afterAll, afterEach, beforeAll } from "vitest";

/**
 * A proxy before the service of `useService`, which mistreats the requests that match a pattern such as /POST .*changesets$/
 * until the fault is ended. Like many, it takes a whole body first, and does not tell the service that a client has gone.
 */
export function useProxy(http) {
  const faults = new Set<{ kind: string; pattern: RegExp; reach(): void; ended: Promise<unknown>; end(): void }>();
  const pending = new Set();

  async function pass(incoming, outgoing) {
    const { method, url, headers } = incoming;
    const meet = async (kind) => {
      const fault = [...faults].find((one) => one.kind === kind && one.pattern.test(`${method} ${url}`));
      fault?.reach();
      if (kind.startsWith("delay")) await fault?.ended;
      return fault;
    };
    const body = await buffer(incoming);
    if (await meet("lose request")) return outgoing.destroy();
    await meet("delay request");
    const [answer] = await once(request(http.url + url, { method, headers }).end(body), "response");
    if (outgoing.destroyed || (await meet("lose answer"))) return [answer, outgoing].map((one) => one.destroy());
    outgoing.once("close", () => answer.destroy());
    outgoing.writeHead(answer.statusCode, answer.headers);
    for await (const chunk of answer) {
      await meet("delay answer");
      outgoing.write(chunk);
    }
    outgoing.end();
  }

  const server = createServer((incoming, outgoing) => {
    const passing = pass(incoming, outgoing).catch(() => outgoing.destroy());
    if (incoming.method === "POST") pending.add(passing);
  });
  const proxy = {
    url: "",
    /** The kind is "lose" or "delay", and then "request" or "answer". */
    fault(kind, pattern) {
      let [reach, release] = [null, null];
      const reached = new Promise((resolve) => (reach = resolve));
      const ended = new Promise((resolve) => (release = resolve));
      const fault = { kind, pattern, reach, reached, ended, end: () => release(faults.delete(fault)) };
      faults.add(fault);
      return fault;
    },
    /** Waits until the service has answered every POST so far. */
    drained: () => Promise.all(pending),
  };
  beforeAll(async () => {
    await once(server.listen(0, "127.0.0.1"), "listening");
    proxy.url = `http://127.0.0.1:${(server.address() as { port: number }).port}`;
  });
  afterEach(() => {
    for (const fault of faults) fault.end();
  });
  afterAll(() => server.close().closeAllConnections());
  return proxy;
}

import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { request } from "node:http";
import { createServer } from "node:https";
import { pipeline } from "node:stream";
import { afterAll, beforeAll } from "vitest";

const CERTIFY = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=127.0.0.1 -keyout -";

/** A proxy with TLS, which hands requests to its `instances` in turn. */
export function useBalancer() {
  const balancer = { url: "", instances: [] as string[] };
  let [server, turn] = [null, 0];
  beforeAll(async () => {
    const pem = execFileSync("openssl", CERTIFY.split(" "), { stdio: "pipe" });
    server = createServer({ key: pem, cert: pem }, (incoming, outgoing) => {
      const { method, url, headers } = incoming;
      const instance = balancer.instances[turn++ % balancer.instances.length];
      const sent = request(instance + url, { method, headers: { ...headers, "x-forwarded-proto": "https" } });
      sent.on("response", (answer) =>
        pipeline(answer, outgoing.writeHead(answer.statusCode, answer.headers), () => {}),
      );
      incoming.pipe(sent).on("error", () => outgoing.destroy());
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    balancer.url = `https://127.0.0.1:${server.address().port}`;
  });
  afterAll(() => server?.close().closeAllConnections());
  return balancer;
}

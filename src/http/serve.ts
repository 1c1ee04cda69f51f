import type { AddressInfo, Socket } from "node:net";
import type { Store } from "../api/store.js";
import { invalidArgument } from "../problems/problem.js";
import { errorCode, messageOf } from "../problems/wording.js";
import { checkMayStartOpen } from "./open-mode.js";
import { type ServeOptions, type Service, settingsOf } from "./options.js";
import { signInSettings } from "./sign-in/options.js";

/** How long requests that are under way get to end. */
const DRAIN_MS = 35_000;

/** Serves the map editor and the HTTP API for a store. */
export async function serve(store: Store, options: ServeOptions = {}): Promise<Service> {
  const given = settingsOf(options);
  const signingIn = signInSettings(given);
  const settings = { ...given, startsOpen: !signingIn && (await store.users()).length === 0 };
  if (settings.startsOpen) checkMayStartOpen(settings);
  const { host, port } = settings;
  // A program that never serves does not load the server's code, nor one without a provider the libraries for that.
  const provider = signingIn && new (await import("./sign-in/provider.js")).Provider(signingIn);
  const app = (await import("./app.js")).buildApp(store, settings, provider);
  const sockets = new Set<Socket>();
  app.server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await app.listen({ host, port }).catch((error: unknown) => {
    const reason = errorCode(error) === "EADDRINUSE" ? "another program has that port" : messageOf(error);
    throw invalidArgument(`cannot listen on ${host}:${port}: ${reason}`, "Choose another --port or --host.");
  });
  const shown = /^(0\.0\.0\.0|::)$/.test(host) ? "localhost" : host.includes(":") ? `[${host}]` : host;
  return {
    url: `http://${shown}:${(app.server.address() as AddressInfo).port}`,
    async close() {
      // A connection would else hold on after its last answer, and so would one that a browser has opened in advance.
      const sweep = setInterval(() => {
        app.server.closeIdleConnections();
        for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
      }, 100);
      const deadline = setTimeout(() => app.server.closeAllConnections(), DRAIN_MS);
      await app.close().finally(() => {
        clearInterval(sweep);
        clearTimeout(deadline);
      });
    },
  };
}

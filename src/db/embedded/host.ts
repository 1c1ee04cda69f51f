/**
 * The process that owns an embedded database. Usage: host.js DIRECTORY
 *
 * It serves PostgreSQL's protocol on a socket that only its user can reach, and exits when it has had no client
 * for a while. So only the first of a series of commands waits for PGlite to start.
 */
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { Backend } from "./backend.js";
import { ClientConnection } from "./client-connection.js";
import { DirectoryLock, HEARTBEAT_MS } from "./lock.js";
import { Scheduler } from "./scheduler.js";
import { errorResponse, greeting } from "./wire.js";

const IDLE_SECONDS = Number.parseFloat(process.env.TOPOSTORE_IDLE_SECONDS ?? "");
const IDLE_MS = 1000 * (IDLE_SECONDS >= 0 ? IDLE_SECONDS : 120);
/** A socket's path may have about 100 bytes. */
const socketDirectory = mkdtempSync(
  join(tmpdir().length > 60 && process.platform !== "win32" ? "/tmp" : tmpdir(), "topostore-"),
);
const address =
  process.platform === "win32" ? `\\\\.\\pipe\\${basename(socketDirectory)}` : join(socketDirectory, ".s.PGSQL.5432");
const directory = process.argv[2];
process.on("exit", () => rmSync(socketDirectory, { recursive: true, force: true }));

const server = createServer((socket) => socket.destroy()).listen(address);
await once(server, "listening");
const lock = (await DirectoryLock.acquire(directory, address)) ?? process.exit(0);
process.on("exit", () => lock.release());

const backend = new Backend(directory);
const scheduler = new Scheduler(backend, stopIfDispossessed);
const clients = new Set<ClientConnection>();
// The client that started this host has yet to connect.
let idleFrom = Date.now() + HEARTBEAT_MS;
let isStopping = false;

/** If the directory was deleted and made anew, even a clean shutdown would write into somebody else's files. */
function stopIfDispossessed(): void {
  if (!lock.isHeld()) process.exit(1);
}

async function greet(client: ClientConnection): Promise<void> {
  const started = await backend.start();
  if ("output" in started) return client.send(greeting());
  client.send(errorResponse("FATAL", "58000", started.crash));
  client.end();
  idleFrom = -Infinity;
}

function onChange(client: ClientConnection): void {
  if (client.isClosed && clients.delete(client) && idleFrom > 0) idleFrom = Math.max(idleFrom, Date.now());
  if (!isStopping) scheduler.notify(client);
}

/** The socket stays open to the end, turning clients away, so that no successor starts too soon. */
async function stop(): Promise<void> {
  if (isStopping) return;
  isStopping = true;
  stopIfDispossessed();
  if (scheduler.isIdle) await backend.close();
  process.exit(0);
}

server.removeAllListeners("connection").on("connection", (socket) => {
  if (isStopping) socket.destroy();
  else clients.add(new ClientConnection(socket, { onStartup: greet, onChange }));
});
setInterval(() => {
  stopIfDispossessed();
  lock.beat();
  if (clients.size === 0 && scheduler.isIdle && Date.now() - idleFrom >= IDLE_MS) void stop();
}, HEARTBEAT_MS / 4);
process.on("SIGTERM", stop).on("SIGINT", stop);
void backend.start();

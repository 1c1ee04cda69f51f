import { parentPort } from "node:worker_threads";
import { checkTile } from "./check-tile.js";
import type { Tile } from "./tile.js";

parentPort?.on("message", async (tile: Tile) => parentPort?.postMessage(await checkTile(tile)));

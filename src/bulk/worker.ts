import { parentPort, workerData } from "node:worker_threads";
import { CurveBook } from "../geometry/curves/curve-book.js";
import { TopostoreError } from "../problems/problem.js";
import type { Order, Reply } from "./crew.js";
import { TASKS } from "./tasks.js";

function perform({ name, input, book }: Order): Reply {
  try {
    return { output: TASKS[name](input, (book && new CurveBook(...book)) as CurveBook) };
  } catch (error) {
    return error instanceof TopostoreError ? { problem: error.toJSON() } : { error };
  }
}

/** The bytes in a task's output are its own, and can be handed over without a copy. */
function buffersIn(value: unknown): ArrayBuffer[] {
  if (ArrayBuffer.isView(value)) return value instanceof Uint8Array ? [value.buffer as ArrayBuffer] : [];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(buffersIn) : [];
}

parentPort?.on("message", (order: Order) => {
  const reply = perform(order);
  Atomics.sub(workerData, 0, 1);
  parentPort?.postMessage(reply, "output" in reply ? buffersIn(reply.output) : []);
});

import { parentPort } from "node:worker_threads";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import { TopostoreError } from "../../problems/problem.js";
import type { Order, Reply } from "./crew.js";
import { TASKS } from "./tasks.js";

function perform({ name, input, book }: Order): Reply {
  try {
    return { output: TASKS[name](input, (book && new CurveBook(...book)) as CurveBook) };
  } catch (error) {
    return error instanceof TopostoreError ? { problem: error.toJSON() } : { error };
  }
}

parentPort?.on("message", (order: Order) => parentPort?.postMessage(perform(order)));

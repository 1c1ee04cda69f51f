/** The thread of one job. */
import { parentPort, workerData } from "node:worker_threads";
import { open } from "../api/store.js";
import { asProblem } from "../problems/problem.js";
import { JOBS, type Job } from "./job-kinds.js";

const { target, replicas, job } = workerData as { target: string; replicas: string[]; job: Job<keyof typeof JOBS> };

async function work(): Promise<unknown> {
  const store = await open(target, { replicas });
  try {
    return await JOBS[job.kind](store, job.dataset, job.input as never);
  } finally {
    await store.close();
  }
}

parentPort?.postMessage(
  await work().then(
    (result) => ({ result }),
    (error: unknown) => ({ error: asProblem(error) }),
  ),
);

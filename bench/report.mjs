// Loaded into a process that is timed. As that exits, it prints its peak memory, and on Linux the nanoseconds of its main thread.
import { existsSync, readFileSync } from "node:fs";
import { isMainThread } from "node:worker_threads";

const TIMES = "/proc/thread-self/schedstat";

if (isMainThread) {
  process.on("exit", () => {
    console.error("peak", process.resourceUsage().maxRSS, existsSync(TIMES) ? readFileSync(TIMES, "utf8") : "");
  });
}

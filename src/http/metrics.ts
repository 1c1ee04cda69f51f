import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import type { Turns } from "./jobs/turns.js";

/** Anyone may read them, so no label names a dataset or a user. */
export class Metrics {
  readonly registry = new Registry();
  readonly requests = new Histogram({
    name: "topostore_http_request_duration_seconds",
    help: "How long requests take",
    labelNames: ["method", "route", "status"],
    buckets: [0.002, 0.01, 0.025, 0.1, 0.25, 1, 5, 30],
    registers: [this.registry],
  });
  readonly listeners = new Gauge({
    name: "topostore_event_listeners",
    help: "Open event streams",
    registers: [this.registry],
  });
  readonly tiles = new Counter({
    name: "topostore_tiles_total",
    help: "Tiles sent, by whether they were cached",
    labelNames: ["cache"],
    registers: [this.registry],
  });

  readonly jobs = new Counter({
    name: "topostore_jobs_total",
    help: "Requests that were given to the threads",
    registers: [this.registry],
  });

  constructor(turns: Turns) {
    new Gauge({
      name: "topostore_jobs",
      help: "Long requests, by whether they have a thread or wait for one",
      labelNames: ["state"],
      registers: [this.registry],
      collect() {
        for (const state of ["running", "waiting"] as const) this.set({ state }, turns[state].size);
      },
    });
    collectDefaultMetrics({ register: this.registry });
  }
}

import type { Store } from "../api/store.js";
import type { ServeOptions, Service } from "./options.js";

/** Serves the map editor and the HTTP API for a store. The server's code is loaded only now. */
export async function serve(store: Store, options: ServeOptions = {}): Promise<Service> {
  return (await import("./start.js")).startService(store, options);
}

/** serve and user */
import { SERVE_OPTIONS } from "../../http/options.js";
import type { ServeOptions } from "../../index.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { addUsers } from "./users.js";

export function define(commands: Commands, context: Context): void {
  addServe(commands, context);
  addUsers(commands.user, context);
}

function addServe(commands: Commands, context: Context): void {
  withOptions(commands.serve, SERVE_OPTIONS).action((options: ServeOptions) =>
    context.withStore(async (store) => {
      const { serve } = await import("../../index.js");
      const service = await serve(store, { ...options, log: context.streams.stderr });
      const stopped = nextSignal();
      context.print({ json: { url: service.url }, text: `Serving on ${service.url}. Stop it with Ctrl-C.` });
      await stopped;
      await service.close();
      return undefined;
    }),
  );
}

/** Any later one is passed over: a terminal and a parent such as npm may each send theirs. */
const nextSignal = (): Promise<unknown> =>
  new Promise((resolve) => process.on("SIGTERM", resolve).on("SIGINT", resolve));

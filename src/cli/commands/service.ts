/** serve and user */
import type { Command } from "commander";
import { SERVE_OPTIONS } from "../../http/options.js";
import type { ServeOptions, UserOptions } from "../../index.js";
import { USER_OPTIONS } from "../../requests/options/datasets.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { printable, tabulate } from "../text.js";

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

function addUsers(user: Command, context: Context): void {
  withOptions(user.command("add"), USER_OPTIONS)
    .description("add a user, and print the token")
    .argument("<name>", "the author of this user's changesets")
    .action((name: string, options: UserOptions) =>
      context.withStore(async (store) => {
        const added = await store.addUser(name, options);
        if (!context.wantsJson)
          context.note(
            `${printable(name)} is ${added.role} of ${added.dataset ?? "all datasets"}. The token is shown only now:`,
          );
        return { json: added, text: added.token };
      }),
    );
  user
    .command("list")
    .description("list the users")
    .action(() =>
      context.withStore(async (store) =>
        tabulate(await store.users(), ["name", "role", "dataset"], "There are no users."),
      ),
    );
  user
    .command("drop")
    .description("drop a user, whose token stops working at once")
    .argument("<name>")
    .action((name: string) =>
      context.withStore(async (store) => {
        await store.dropUser(name);
        const isLast = (await store.users()).length === 0;
        const note = isLast
          ? " That was the last: a service that has seen a user refuses everyone, until you add another."
          : "";
        return { json: { name, dropped: true }, text: `Dropped ${printable(name)}.${note}` };
      }),
    );
}

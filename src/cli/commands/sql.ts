/** sql */
import { SQL_OPTIONS } from "../../requests/options/servers.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { formatTable } from "../text.js";

export function define(commands: Commands, context: Context): void {
  withOptions(commands.sql, SQL_OPTIONS)
    .argument("<query>")
    // A query may start with a comment, which looks like an option.
    .allowUnknownOption()
    .action((query: string, options: { server?: string }) =>
      context.withStore(async (store) => {
        const { columns, rows } = await store.sql(query, [], options);
        const table = (): string =>
          formatTable(
            columns,
            rows.map((row) => columns.map((name) => row[name])),
          );
        return { json: rows, text: columns.length === 0 || context.wantsJson ? "Done." : table() };
      }),
    );
}

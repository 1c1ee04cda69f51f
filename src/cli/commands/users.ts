/** user */
import type { Command } from "commander";
import { describeRights, isLimited } from "../../catalog/users/rights.js";
import type { AddedUser, PersonOptions, User } from "../../index.js";
import {
  AUTHOR_OPTIONS,
  IDENTITY,
  ROTATE_OPTIONS,
  USER_GRANT_OPTIONS,
  USER_LOG_OPTIONS,
  USER_OPTIONS,
  USER_REVOKE_OPTIONS,
} from "../../requests/options/users.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { type Outcome, printable, tabulate } from "../text.js";

const NAME = "a user, or group:NAME for a group at the identity provider";

const grantsOf = ({ grants }: User): string => grants.map(describeRights).join(", ");

const expiryOf = ({ expires }: User): string | null =>
  expires && new Date(expires) <= new Date() ? `${expires} (expired)` : expires;

function describeUser(user: User): string {
  const { name, grants, expires } = user;
  const rights = grants.length > 0 ? `is ${grantsOf(user)}` : "has no rights";
  const reading = grants.some(isLimited) ? " Layers and areas limit only changes: all of a dataset can be read." : "";
  return printable(`${name} ${rights}${expires ? `, until ${expiryOf(user)}` : ""}.${reading}`);
}

const shown = (user: User): Outcome => ({ json: user, text: describeUser(user) });

export function addUsers(user: Command, context: Context): void {
  addTokens(user, context);
  addGrants(user, context);
  addLists(user, context);
}

function addTokens(user: Command, context: Context): void {
  const withToken = (added: AddedUser): Outcome => {
    if (!context.wantsJson) context.note(`${describeUser(added)} The token is shown only now:`);
    return { json: added, text: added.token };
  };
  withOptions(user.command("add"), { ...USER_OPTIONS, ...IDENTITY })
    .description("add a user, and print the user's token")
    .argument("<name>", "the user's name, which is recorded as the author of the user's changesets")
    .action((name: string, options: PersonOptions) =>
      context.withStore(async (store) =>
        (options.issuer ?? options.subject) === undefined
          ? withToken(await store.addUser(name, options))
          : shown(await store.addPerson(name, options)),
      ),
    );
  withOptions(user.command("rotate"), ROTATE_OPTIONS)
    .description("replace a user's token; the old token stops working at once")
    .argument("<name>")
    .action((name: string, options) =>
      context.withStore(async (store) => withToken(await store.rotateUser(name, options))),
    );
  withOptions(user.command("drop"), AUTHOR_OPTIONS)
    .description("drop a user, whose token stops working at once")
    .argument("<name>")
    .action((name: string, options) =>
      context.withStore(async (store) => {
        await store.dropUser(name, options);
        const isLast = (await store.users()).length === 0;
        const note = isLast
          ? " That was the last: a service that has seen a user refuses everyone, until you add another."
          : "";
        return { json: { name, dropped: true }, text: `Dropped ${printable(name)}.${note}` };
      }),
    );
}

function addGrants(user: Command, context: Context): void {
  withOptions(user.command("grant"), USER_GRANT_OPTIONS)
    .description("give a user a role on a dataset, which can be limited to layers or an area")
    .argument("<name>", NAME)
    .action((name: string, options) => context.withStore(async (store) => shown(await store.grantUser(name, options))));
  withOptions(user.command("revoke"), USER_REVOKE_OPTIONS)
    .description("remove a user's grants on a dataset, with immediate effect")
    .argument("<name>", NAME)
    .action((name: string, options) =>
      context.withStore(async (store) => shown(await store.revokeUser(name, options))),
    );
}

function addLists(user: Command, context: Context): void {
  user
    .command("list")
    .description("list the users, with their grants, expiry and last use")
    .action(() =>
      context.withStore(async (store) => {
        const users = await store.users();
        const rows = users.map((one) => ({
          ...one,
          expires: expiryOf(one),
          grants: grantsOf(one) || "none",
          "last used": one.lastUsed,
        }));
        return {
          ...tabulate(rows, ["name", "kind", "expires", "last used", "grants"], "There are no users."),
          json: users,
        };
      }),
    );
  withOptions(user.command("log"), USER_LOG_OPTIONS)
    .description("list who added users and changed their rights, newest first")
    .action((options) =>
      context.withStore(async (store) => {
        const log = await store.userLog(options);
        const rows = log.map((entry) => ({ ...entry, grant: entry.grant && describeRights(entry.grant) }));
        return {
          ...tabulate(rows, ["id", "time", "author", "action", "user", "grant"], "The log is empty."),
          json: log,
        };
      }),
    );
}

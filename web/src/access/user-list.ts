/** The users, each with their grants and what can be done to them. */
import type { User } from "../../../src/catalog/users/accounts.js";
import { describeRights, roleOn } from "../../../src/catalog/users/rights.js";
import type { Grant } from "../../../src/requests/options/users.js";
import { button, type Child, fill, h, note } from "../dom.js";
import { fold } from "../schema/controls.js";
import { when } from "../words.js";

const MOST_SHOWN = 50;

export interface UserActions {
  /** Whether the user of the page is an admin of all datasets. */
  readonly isChief: boolean;
  offerGrant(user: User): unknown;
  revoke(user: User, grant: Grant): unknown;
  rotate(user: User): unknown;
  drop(user: User): unknown;
}

export class UserList {
  private readonly filter = h("input", {
    type: "search",
    placeholder: "Find a user",
    "aria-label": "Find a user",
    oninput: () => this.render(),
  });
  private readonly list = h("div", { class: "fields" });
  readonly element = h("div", {}, this.filter, this.list);
  private users: User[] = [];

  constructor(
    private readonly actions: UserActions,
    private readonly dataset: string,
  ) {}

  show(users: User[], opened?: string): void {
    this.users = users;
    if (opened !== undefined) this.filter.value = users.length > MOST_SHOWN ? opened : "";
    this.render(opened);
  }

  private render(opened = this.list.querySelector<HTMLElement>("[open]")?.dataset.user): void {
    const wanted = this.filter.value.trim().toLowerCase();
    const found = this.users.filter(({ name, subject }) => `${name} ${subject ?? ""}`.toLowerCase().includes(wanted));
    fill(
      this.list,
      found.slice(0, MOST_SHOWN).map((user) => this.entry(user, user.name === opened)),
      found.length === 0 && note("There is no such user."),
      found.length > MOST_SHOWN && note(`There are ${found.length - MOST_SHOWN} more. Type a name to find them.`),
    );
  }

  private entry(user: User, open: boolean): HTMLElement {
    const { actions } = this;
    const role = roleOn(
      user.grants.filter(({ lapsed }) => !lapsed),
      this.dataset,
    );
    const buttons = [
      button("Grant…", () => actions.offerGrant(user)),
      actions.isChief && user.kind === "token" && button("New token", () => actions.rotate(user)),
      actions.isChief && button("Drop", () => actions.drop(user)),
    ];
    const title = [user.name, h("small", {}, hasExpired(user) ? "expired" : role)];
    const entry = fold(title, facts(user), this.grants(user), h("div", { class: "actions" }, buttons));
    entry.dataset.user = user.name;
    return Object.assign(entry, { open });
  }

  private grants(user: User): Child {
    const row = (grant: Grant): HTMLElement =>
      h(
        "li",
        {},
        h("span", {}, describeRights(grant), h("small", {}, `By ${grant.grantedBy}, ${when(grant.grantedAt)}`)),
        button("Revoke", () => this.actions.revoke(user, grant), {
          class: "link",
          "aria-label": `Revoke ${describeRights(grant)}`,
        }),
      );
    return user.grants.length > 0 ? h("ul", { class: "entries" }, user.grants.map(row)) : note("No grants.");
  }
}

const hasExpired = ({ expires }: User): boolean => expires !== null && new Date(expires) <= new Date();

/** A person's name was their own choice, so the subject is what tells who it is. */
function facts(user: User): Child {
  const { kind, issuer, subject, expires, lastUsed } = user;
  const kinds = { token: "Has a token.", person: `Is ${subject} at ${issuer}.`, group: "A group of the provider's." };
  const expiry = expires && ` ${hasExpired(user) ? "Expired" : "Expires"} ${when(expires)}.`;
  return note(kinds[kind], expiry, lastUsed ? ` Last seen ${when(lastUsed)}.` : " Not seen yet.");
}

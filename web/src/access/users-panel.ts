/** The tab Users, in which an admin adds users, and grants and revokes. */
import type { AddedUser, User } from "../../../src/catalog/users/accounts.js";
import { describeRights, mayBe } from "../../../src/catalog/users/rights.js";
import type { Grant } from "../../../src/requests/options/users.js";
import { get, post, type Query } from "../api.js";
import { ask } from "../dialogs/ask.js";
import { button, type Child, fill, h, note, toast } from "../dom.js";
import { form, Section, verdict } from "../review/section.js";
import { choiceOf, fold, labelled, nameBox } from "../schema/controls.js";
import type { Workspace } from "../workspace.js";
import { GrantFields } from "./grant-fields.js";
import { type UserActions, UserList } from "./user-list.js";

const LIFETIMES = { "1d": "In a day", "30d": "In 30 days", "90d": "In 90 days", "1y": "In a year", never: "Never" };

const pathOf = (name: string): string => `users/${encodeURIComponent(name)}`;

const remove = (path: string, query?: Query): Promise<unknown> => post(path, {}, query, { method: "DELETE" });

export class UsersPanel extends Section implements UserActions {
  readonly isChief = mayBe({ name: "", grants: this.workspace.caller.grants }, "admin", null);
  private readonly users = new UserList(this, this.workspace.info.name);
  private readonly names = h("datalist", { id: "user-names" });
  private readonly grantee = nameBox({ list: "user-names", placeholder: "A user, or group:NAME" });
  private granting: HTMLDetailsElement | undefined;

  constructor(workspace: Workspace) {
    super(workspace);
    this.element.classList.add("schema", "users");
    this.results.tabIndex = -1;
    // People appear when they first sign in, so the list is read each time that it is shown.
    new IntersectionObserver((seen) => seen.at(-1)?.isIntersecting && this.enter()).observe(this.element);
  }

  offerGrant({ name }: User): void {
    if (this.granting) this.granting.open = true;
    this.grantee.value = name;
    this.grantee.focus();
  }

  async revoke({ name }: User, grant: Grant): Promise<void> {
    const content = h("p", {}, `${name} will no longer be ${describeRights(grant)}. That takes effect at once.`);
    if (!(await ask({ title: "Revoke this grant?", content, yes: "Revoke it" }))) return;
    const where = grant.dataset === null ? { allDatasets: true } : { dataset: grant.dataset };
    await this.change(name, async () => {
      await remove(`${pathOf(name)}/grants`, { ...where, grant: grant.id });
      return verdict(`Revoked from ${name}.`);
    });
  }

  async rotate({ name }: User): Promise<void> {
    const content = h("p", {}, "The old one stops working at once.");
    if (await ask({ title: `Give ${name} a new token?`, content, yes: "Make it" }))
      await this.change(name, async () => tokenOf(await post<AddedUser>(`${pathOf(name)}/rotate`)));
  }

  async drop({ name, kind }: User): Promise<void> {
    const rest = kind === "person" && note("They can sign in again, and then have what their groups are granted.");
    const content = [h("p", {}, "All its grants end at once."), rest];
    if (await ask({ title: `Drop ${name}?`, content, yes: "Drop it" }))
      await this.change(name, () => remove(pathOf(name)).then(() => verdict(`Dropped ${name}.`)));
  }

  private enter(): Promise<void> {
    if (this.granting) return this.load();
    this.granting = this.grantForm();
    fill(this.controls, this.users.element, this.granting, this.newUserForm());
    return this.load();
  }

  private async load(opened?: string): Promise<void> {
    const users = await get<User[]>("users");
    this.users.show(users, opened);
    fill(
      this.names,
      users.map(({ name }) => h("option", { value: name })),
    );
  }

  private grantForm(): HTMLDetailsElement {
    const fields = new GrantFields(this.workspace, this.isChief);
    const grant = (): Promise<void> => {
      const [name, granted] = [this.grantee.value.trim(), fields.value];
      return this.change(name, async () => {
        await post(`${pathOf(name)}/grants`, { ...granted, allDatasets: granted.dataset === undefined });
        return verdict(`Granted to ${name}.`);
      });
    };
    const controls = [labelled("To", this.grantee), this.names, fields.element];
    return fold("Grant rights", form(grant, controls, h("button", { class: "primary" }, "Grant")));
  }

  private newUserForm(): HTMLElement {
    const [box, expiry] = [nameBox({ maxlength: "100" }), choiceOf(LIFETIMES, "90d")];
    const fields = new GrantFields(this.workspace, this.isChief);
    const add = (): Promise<void> =>
      this.change(box.value.trim(), async () => {
        const user = await post<AddedUser>("users", { name: box.value.trim(), expires: expiry.value, ...fields.value });
        box.value = "";
        return tokenOf(user);
      });
    const controls = [labelled("Name", box), labelled("Token expires", expiry), fields.element];
    return fold("Add a user", form(add, controls, h("button", { class: "primary" }, "Add the user")));
  }

  /** The outcome is shown before the list is read again: the admin may have ended their own rights, or their own token. */
  private async change(name: string, work: () => Promise<Child>): Promise<void> {
    const reveal = (): void => this.results.scrollIntoView({ block: "nearest" });
    await this.run("Saving…", async () => {
      this.show(await work());
      for (const open of this.controls.querySelectorAll("details")) open.open = false;
      this.results.focus();
      this.workspace.emit("grants");
      this.load(name).then(reveal, () => this.users.show([]));
    });
    reveal();
  }
}

function tokenOf({ name, token }: AddedUser): Child {
  const box: HTMLInputElement = h("input", {
    value: token,
    readonly: true,
    "aria-label": `Token of ${name}`,
    onfocus: () => box.select(),
  });
  const copy = (): Promise<void> => navigator.clipboard.writeText(token).then(() => toast("Copied."));
  return [
    verdict(`This is the token of ${name}.`, "It is shown only now."),
    h("div", { class: "row" }, box, isSecureContext && button("Copy", copy)),
  ];
}

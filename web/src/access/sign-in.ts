/** Signing in at the start, again in mid-work, and out. */
import "../styles/access.css";
import type { Problem } from "../../../src/index.js";
import { attempt, type Caller, get, post, problemOf } from "../api.js";
import { button, type Child, fill, h, note } from "../dom.js";
import { session } from "./session.js";
import { type Offer, SignInDialog } from "./sign-in-dialog.js";

/** Marks the window in which someone has signed in for a page that stayed open. */
const ERRAND = "?signed-in";
/** Set from signing out to the next sign-in, so that the provider does not take the next person for the last. */
const SIGNED_OUT = "topostore signed out";

const otherTabs = new BroadcastChannel("topostore sign-in");

const whoIs = async (token: string | null): Promise<Caller> => (await attempt("me", {}, {}, { token })).json();

const whoIsOrWhyNot = (token: string | null): Promise<Caller | Problem> =>
  whoIs(token).catch((error: unknown) =>
    /^(token-refused|not-allowed)$/.test(problemOf(error).code) ? problemOf(error) : Promise.reject(error),
  );

export async function signIn(): Promise<Caller> {
  let found = await whoIsOrWhyNot(session.token);
  if ("code" in found && session.token) {
    session.token = null;
    found = await whoIsOrWhyNot(null);
  }
  const caller = "code" in found ? await askFirst(found) : found;
  session.user = caller.name;
  if (caller.name !== null && !session.token) announce();
  if (location.search === ERRAND) await endErrand();
  new Renewal(caller);
  return caller;
}

export async function signOut(): Promise<void> {
  session.token = null;
  await post("auth/logout");
  localStorage.setItem(SIGNED_OUT, "yes");
  location.reload();
}

function announce(): void {
  localStorage.removeItem(SIGNED_OUT);
  otherTabs.postMessage("signed in");
}

/** A browser may refuse to close the window, and it is not to become a second editor. */
function endErrand(): Promise<never> {
  document.body.append(h("p", { class: "welcome card" }, "You are signed in, and can close this window."));
  window.close();
  return new Promise(() => undefined);
}

function loginUrl({ login }: Offer, view: string): string {
  const query = new URLSearchParams({ view });
  if (localStorage.getItem(SIGNED_OUT)) query.set("again", "true");
  return `${login}?${query}`;
}

const goToProvider = (offer: Offer): void => location.assign(loginUrl(offer, location.search + location.hash));

/** Without a window the page itself goes, and the tab keeps the unsaved work. */
function sendWindowToProvider(offer: Offer): void {
  const popup = open("", "_blank", "popup,width=520,height=720");
  if (popup) {
    // It starts with a copy of this tab's unsaved work, and with a handle by which the provider could steer this tab.
    popup.sessionStorage.clear();
    popup.opener = null;
    popup.location.assign(loginUrl(offer, ERRAND));
  } else goToProvider(offer);
}

async function askFirst(refusal: Problem): Promise<Caller> {
  const offer = await get<Offer>("auth");
  return new Promise((resolve) => {
    const dialog = new SignInDialog(offer, "Sign in", {
      useProvider: () => goToProvider(offer),
      async useToken(token) {
        const caller = await whoIs(token);
        session.token = token;
        dialog.element.remove();
        resolve(caller);
      },
    });
    if (refusal.code === "not-allowed") dialog.tell(withoutRights(refusal));
    dialog.element.show();
  });
}

const withoutRights = (refusal: Problem): Child => [
  h("p", { class: "refused" }, `You are signed in, but ${refusal.message}.`),
  note("Signing in gives no rights by itself. Ask an admin for a grant."),
  h(
    "div",
    { class: "actions" },
    button("Try again", () => location.reload()),
    button("Sign out", signOut),
  ),
];

/** The page stays as it is, with its forms and its undo, while the user signs in again in a window of its own. */
class Renewal {
  private readonly banner = h("div", { class: "outage card", role: "status" });
  private dialog: SignInDialog | undefined;

  constructor(private readonly caller: Caller) {
    const text = "You are signed out. What is not saved is kept until you have signed in again.";
    document.body.append(this.banner);
    session.on("lapse", () =>
      fill(
        this.banner,
        text,
        button("Sign in again", () => this.ask()),
      ),
    );
    session.on("need", () => this.ask());
    otherTabs.addEventListener("message", () => this.lookAgain());
    addEventListener("focus", () => this.lookAgain());
  }

  private async ask(): Promise<void> {
    const offer = await get<Offer>("auth");
    if (!session.isLapsed) return;
    this.dialog ??= new SignInDialog(offer, "Sign in again", {
      useProvider: () => sendWindowToProvider(offer),
      useToken: async (token) => this.accept(await whoIs(token), token),
      preface:
        "Your sign-in has ended. Nothing that you typed or drew is lost, and a save that waits goes on afterwards.",
      mayWait: true,
    });
    if (!this.dialog.element.open) this.dialog.element.showModal();
  }

  private async lookAgain(): Promise<void> {
    const caller = session.isLapsed && (await whoIs(null).catch(() => undefined));
    if (caller && session.isLapsed) this.accept(caller, null);
  }

  private accept({ name }: Caller, token: string | null): void {
    if (name !== this.caller.name) this.offerChange(name, token);
    else this.resume(token);
  }

  private resume(token: string | null): void {
    session.token = token;
    this.dialog?.element.remove();
    this.dialog = undefined;
    fill(this.banner);
    session.renew();
  }

  /** One user's work is never saved under another's name. */
  private offerChange(name: string | null, token: string | null): void {
    const change = (): void => {
      session.token = token;
      location.reload();
    };
    localStorage.setItem(SIGNED_OUT, "yes");
    this.dialog?.tell(
      h("p", { class: "refused" }, `That is ${name}, and this page is open for ${this.caller.name ?? "someone else"}.`),
      note("Unsaved work stays in this tab for its own user."),
      button(`Go on as ${name}`, change),
    );
  }
}

import { problemOf } from "../api.js";
import { button, type Child, fill, h, note } from "../dom.js";
import { sentenceOf } from "../words.js";

/** The host of the service's provider, and where signing in begins. Both are null if it has none. */
export interface Offer {
  provider: string | null;
  login: string | null;
}

interface Ways {
  useProvider(): unknown;
  useToken(token: string): Promise<unknown>;
  preface?: string;
  /** Whether it can be put off. */
  mayWait?: boolean;
}

export class SignInDialog {
  readonly element: HTMLDialogElement;
  private readonly trouble = h("div", { class: "trouble", role: "alert" });

  constructor({ provider }: Offer, title: string, ways: Ways) {
    const primary = { class: "primary wide", autofocus: true };
    this.element = h(
      "dialog",
      { class: "card sign-in", "aria-label": title },
      h("h2", {}, title),
      ways.preface && h("p", {}, ways.preface),
      this.trouble,
      provider && [button("Sign in with your account", ways.useProvider, primary), note(`You sign in at ${provider}.`)],
      this.tokenForm(ways, provider === null),
    );
    document.body.append(this.element);
  }

  tell(...content: Child[]): void {
    fill(this.trouble, content);
  }

  private tokenForm({ useToken, mayWait }: Ways, isOnlyWay: boolean): HTMLElement {
    const input = h("input", { type: "password", required: true, autofocus: true, autocomplete: "current-password" });
    const onsubmit = (event: Event): void => {
      event.preventDefault();
      useToken(encodeURI(input.value.trim())).catch((error: unknown) =>
        this.tell(h("p", { class: "refused" }, sentenceOf(problemOf(error)))),
      );
    };
    return h(
      "form",
      { onsubmit },
      note(isOnlyWay ? "Whoever runs this service can give you a token." : "Or use a token, if you were given one."),
      h("label", {}, "Token", input),
      h(
        "div",
        { class: "actions" },
        h("button", { class: isOnlyWay && "primary" }, "Sign in"),
        mayWait && button("Later", () => this.element.close()),
      ),
    );
  }
}

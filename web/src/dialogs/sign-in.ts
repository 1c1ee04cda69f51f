import { type Caller, get, problemOf, setToken } from "../api.js";
import { h, note } from "../dom.js";
import { sentenceOf } from "../words.js";

/** Asks for a token if the service wants one, or another for one that has lost its role. It is kept for as long as the tab is. */
export async function signIn(): Promise<Caller> {
  try {
    return await get<Caller>("me");
  } catch (error) {
    if (problemOf(error).code !== "token-refused" && problemOf(error).code !== "not-allowed") throw error;
  }
  setToken(undefined);
  const known = await get<Caller>("me").catch(() => undefined);
  return known ?? new Promise(ask);
}

function ask(resolve: (caller: Caller) => void): void {
  const input = h("input", { type: "password", required: true, autofocus: true, autocomplete: "current-password" });
  const trouble = h("p", { class: "refused", role: "alert" });
  const onsubmit = async (event: Event): Promise<void> => {
    event.preventDefault();
    setToken(encodeURI(input.value.trim()));
    try {
      resolve(await get<Caller>("me"));
      dialog.remove();
    } catch (error) {
      trouble.textContent = sentenceOf(problemOf(error));
    }
  };
  const form = h(
    "form",
    { onsubmit },
    h("h2", {}, "Sign in"),
    note("Whoever runs this service can give you a token."),
    h("label", {}, "Token", input),
    trouble,
    h("div", { class: "actions" }, h("button", { class: "primary" }, "Sign in")),
  );
  const dialog = h("dialog", { class: "card", open: true }, form);
  document.body.append(dialog);
  input.focus();
}

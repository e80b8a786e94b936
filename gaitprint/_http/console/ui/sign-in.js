import { ApiError, openSession } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { field, form, input } from "./forms.js";
import { brand, card } from "./parts.js";
import { failure } from "./states.js";

const UNKNOWN = new ApiError({
  code: "UNKNOWN",
  message: "the token is unknown or revoked; check it, or ask for another",
});

/** Resolve once the caller is signed in. A server that has no tokens asks for none. */
export async function signIn() {
  const status = h(".stack");
  try {
    if (await openSession()) return;
  } catch (error) {
    fill(
      status,
      failure(error, () => location.reload()),
    );
  }
  await new Promise((resolve) => {
    const submit = async ({ token }) => {
      try {
        if (await openSession(token.trim())) resolve();
        else throw UNKNOWN;
      } catch (error) {
        fill(status, failure(error));
      }
    };
    const secret = input({ name: "token", type: "password", required: true });
    const hint = [
      "An administrator makes one with ",
      h("code", "gaitprint token create"),
      ". It is kept until you close this tab.",
    ];
    const fields = [
      h("h1", "Sign in"),
      field("Token", secret, hint),
      status,
      h("button.button.primary", "Sign in"),
    ];
    fill(
      document.body,
      h("main.sign-in", brand(location.pathname), card(null, form("stack", submit, fields))),
    );
    secret.focus();
  });
}

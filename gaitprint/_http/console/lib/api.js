// Calls the server. The token lasts as long as the tab, and travels only in headers.

const TOKEN = "gaitprint-token";

export class ApiError extends Error {
  constructor({ code, message }) {
    super(message);
    this.code = code;
  }
}

export const unreachable = () =>
  new ApiError({
    code: "UNREACHABLE",
    message: "the server cannot be reached; check that it is running",
  });

/** What the caller may do: `scopes`, `galleries`, `has_token`, and the `samples` on offer. */
export const session = {};

export const can = (scope) => session.scopes.includes(scope) || session.scopes.includes("admin");

/** Fill `session`, and say whether the caller is signed in. */
export async function openSession(token = sessionStorage.getItem(TOKEN)) {
  const found = /^[\w-]*$/.test(token ?? "") && (await call("GET", "/session", { token }));
  if (found && token) sessionStorage.setItem(TOKEN, token);
  if (!found) sessionStorage.removeItem(TOKEN);
  return Boolean(found && Object.assign(session, found));
}

export function signOut() {
  sessionStorage.removeItem(TOKEN);
  location.reload();
}

/** The address of a gallery, or of one of its subjects, followed by `rest`. */
export function resource({ gallery, subject }, rest = "") {
  const query = new URLSearchParams();
  const segment = (field, name) => {
    // A browser would resolve these in a path, so they go in the query.
    if (name !== "." && name !== "..") return encodeURIComponent(name);
    query.set(field, name);
    return "-";
  };
  const person = subject === undefined ? "" : `/subjects/${segment("subject", subject)}`;
  const path = `/v1/galleries/${segment("gallery", gallery)}${person}${rest}`;
  return `${query}` ? `${path}?${query}` : path;
}

/**
 * Make a call, and return its JSON. `files` are uploaded as a form, with `body` as the arguments.
 * It uses XMLHttpRequest because fetch cannot report an upload's progress.
 */
export function call(verb, path, options = {}) {
  const { query = {}, body, files, signal, onProgress, type = "json" } = options;
  const { token = sessionStorage.getItem(TOKEN) } = options;
  const url = new URL(path, location.origin);
  for (const [name, value] of Object.entries(query)) if (value) url.searchParams.set(name, value);
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open(verb, url);
    request.responseType = type;
    if (token) request.setRequestHeader("authorization", `Bearer ${token}`);
    if (body && !files) request.setRequestHeader("content-type", "application/json");
    request.upload.onprogress = ({ loaded, total }) => onProgress?.(loaded / total);
    request.onerror = () => reject(unreachable());
    request.onabort = () => reject(signal?.reason ?? unreachable());
    request.onload = () => {
      if (request.status === 200) return resolve(request.response);
      const other = { code: "HTTP", message: `the server answered ${request.status}; try again` };
      reject(new ApiError(request.response?.error ?? other));
    };
    signal?.addEventListener("abort", () => request.abort());
    request.send(files ? form(body, files) : body && JSON.stringify(body));
  });
}

function form(body, files) {
  const data = new FormData();
  data.append("request", JSON.stringify(body ?? {}));
  for (const file of files) data.append("file", file);
  return data;
}

export async function listGalleries(signal) {
  const galleries = [];
  let page = {};
  do {
    page = await call("GET", "/v1/galleries", {
      query: { page_token: page.next_page_token },
      signal,
    });
    galleries.push(...page.galleries);
  } while (page.next_page_token);
  return galleries;
}

export async function fetchSample(name) {
  const path = `/session/samples/${encodeURIComponent(name)}`;
  return new File([await call("GET", path, { type: "blob" })], name);
}

export function openSocket(path) {
  const token = sessionStorage.getItem(TOKEN);
  const protocols = token ? ["gaitprint", `bearer.${token}`] : ["gaitprint"];
  return new WebSocket(location.origin.replace(/^http/, "ws") + path, protocols);
}

// The console's addresses. They are fragments, which a browser never sends to a server.

const join = (...parts) => `#/${parts.map(encodeURIComponent).join("/")}`;

export const toGallery = (gallery, ...rest) => join("galleries", gallery, ...rest);
export const toSubject = (gallery, subject) => toGallery(gallery, "subjects", subject);
export const withQuery = (link, query) => `${link}?${new URLSearchParams(query)}`;

/** Show a page, or show it afresh if it is the current one. */
export function go(link = location.hash) {
  if (link === location.hash) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = link;
}

/** Keep a page's filters in its address, so that Back returns to them. */
export function remember(query) {
  const set = Object.entries(query).filter(([, value]) => value);
  const page = location.hash.split("?")[0];
  history.replaceState(null, "", set.length ? withQuery(page, set) : page);
}

// The frame around every page: the navigation, and the gallery that it is about.

import { can, session, signOut } from "./lib/api.js";
import { fill, h } from "./lib/dom.js";
import { go, toGallery } from "./lib/links.js";
import { field, select } from "./ui/forms.js";
import { icon } from "./ui/icons.js";
import { brand, button, iconButton } from "./ui/parts.js";

/** Make the frame. `pages` are those of main.js. */
export function shell(pages) {
  const [main, nav] = [h("main"), h("nav", { id: "menu", "aria-label": "Console" })];
  const setOpen = (isOpen) => {
    side.classList.toggle("open", isOpen);
    menu.ariaExpanded = isOpen;
  };
  const menu = iconButton("menu", "Menu", () => setOpen(!side.classList.contains("open")));
  const side = h("aside.side", h(".row.spread", brand("#/"), menu), nav);
  const skip = h(
    "button.button.skip",
    { onclick: () => main.querySelector("h1")?.focus() },
    "Skip to the page",
  );
  fill(document.body, skip, side, main);

  function navigate(current, gallery, galleries) {
    const link = (page) => {
      const href = page.inGallery
        ? toGallery(gallery, ...[page.path].filter(Boolean))
        : `#/${page.path}`;
      return h(
        "a",
        { href, "aria-current": page === current && "page" },
        icon(page.symbol),
        page.label,
      );
    };
    const links = (inGallery) =>
      pages
        .filter((page) => Boolean(page.inGallery) === inGallery && (!page.scope || can(page.scope)))
        .map(link);
    const names = [...new Set([...galleries.map(({ name }) => name), gallery])].map((name) => [
      name,
      name,
    ]);
    const stay = current?.inGallery && current.path ? [current.path] : [];
    const chooser = select(names, gallery, {
      onchange: ({ target }) => go(toGallery(target.value, ...stay)),
    });
    fill(
      nav,
      h(".group", links(false)),
      gallery && h(".group", field("Gallery", chooser), links(true)),
      h(
        ".group.last",
        h("a", { href: "/phone" }, icon("phone"), "Record on a phone"),
        session.has_token
          ? button("Sign out", signOut, "quiet", "key")
          : h("small.muted", "This server has no tokens yet, so it asks nobody to sign in."),
      ),
    );
    setOpen(false);
  }

  return { main, navigate };
}

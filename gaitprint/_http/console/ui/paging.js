// A list that the server gives a page at a time.

import { call } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { button } from "./parts.js";
import { region } from "./states.js";

const PAGE_SIZE = 25;

/**
 * `list.load(query)` shows the first page of `path`, whose items are in the field `name`.
 * A search of a long list can answer with a short page, so a page may take several calls.
 */
export function pagedList({ path, name, signal, render, renderEmpty }) {
  const element = region(signal);

  async function fetchPage(query, page_token, options) {
    const items = [];
    do {
      const page_size = PAGE_SIZE - items.length;
      const page = await call("GET", path, {
        query: { ...query, page_size, page_token },
        signal: options.signal,
      });
      items.push(...page[name]);
      page_token = page.next_page_token;
    } while (page_token && items.length < PAGE_SIZE);
    return { items, next: page_token };
  }

  // `tokens` holds the token of every page up to this one.
  async function show(query, tokens, pressed) {
    const turn = (label, to) =>
      Object.assign(
        button(label, () => show(query, to, label)),
        { disabled: !to },
      );
    let turns = [];
    const task = async (options) => {
      const { items, next } = await fetchPage(query, tokens.at(-1), options);
      if (!items.length && tokens.length === 1) return renderEmpty(query);
      if (!next && tokens.length === 1) return render(items);
      const before = PAGE_SIZE * (tokens.length - 1);
      const range = items.length ? `${before + 1}–${before + items.length}` : "No more";
      turns = [
        turn("Previous", tokens.length > 1 && tokens.slice(0, -1)),
        turn("Next", next && [...tokens, next]),
      ];
      return [
        render(items),
        h(
          "nav.row.spread",
          { "aria-label": "Pages" },
          h("span.muted", range),
          h(".actions", turns),
        ),
      ];
    };
    await element.show(task, query.search && "Searching");
    const usable = turns.filter((one) => !one.disabled);
    if (pressed) (usable.find((one) => one.textContent === pressed) ?? usable[0])?.focus();
  }

  element.load = (query) => show(query, [null]);
  return element;
}

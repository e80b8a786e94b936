// Numbers, times and messages, as people read them.

const UNITS = { deg: "degrees", "m/s2": "m/s²", "deg/s": "°/s" };

export const unit = (name) => UNITS[name] ?? name;

export const figure = (value, digits = 1) =>
  value == null
    ? "–"
    : value.toLocaleString(undefined, {
        minimumFractionDigits: digits,
        maximumFractionDigits: digits,
      });

/** An error in a channel's own unit, whose size can be anything. */
export const error = (value) => figure(value, Math.abs(value) < 0.1 ? 3 : 2);

export const count = (n, one, many = `${one}s`) => `${figure(n, 0)} ${n === 1 ? one : many}`;

export const date = (iso) => new Date(iso).toLocaleDateString(undefined, { dateStyle: "medium" });

export const time = (iso, timeStyle = "medium") =>
  new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle });

export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** The server's messages are clauses. One that starts with a field's name keeps its case. */
export function sentence(text) {
  const capital = /^[a-z]+[ :]/.test(text) ? text[0].toUpperCase() + text.slice(1) : text;
  return /[.?]$/.test(capital) ? capital : `${capital}.`;
}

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

const FLAG = /--(rate|unit|side|sensor|column)\b/g;
const FLAG_WITH_VALUE = /--(unit|side) (left|right|(?:m?g|m?m\/s2|deg|rad)(?:\/\w+)?)\b/g;
const COLUMN_FLAGS = /--column \w+=\w+(?: --column \w+=\w+)*/g;

/** Name the fields of the console's forms where a message names the command line's flags. */
const withoutFlags = (text) =>
  text
    .replace(COLUMN_FLAGS, (all) => `Columns “${all.slice(9).replaceAll(" --column", ",")}”`)
    .replace(FLAG_WITH_VALUE, (_, flag, value) => `${words(flag)} “${value}”`)
    .replace(FLAG, (_, flag) => `the field ${flag === "column" ? "Columns" : words(flag)}`)
    .replace(/with (--(?:add|drop)-model)/g, "on the server with gaitprint rebuild $1")
    .replace(/`(gaitprint [^`]+)`/g, "“$1” on the server");

/** The server's messages are clauses. One that starts with a field's name keeps its case. */
export function sentence(message) {
  const text = withoutFlags(message);
  const capital = /^[a-z]+[ :]/.test(text) ? text[0].toUpperCase() + text.slice(1) : text;
  return /[.?]$/.test(capital) ? capital : `${capital}.`;
}

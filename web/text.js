// Values, as people read them.

/** @param {number} value */
export const count = (value) => value.toLocaleString("en");

/** @param {number} seconds */
export function span(seconds) {
  /** @type {[string, number][]} */
  const units = [
    ["year", 365.25 * 86400],
    ["day", 86400],
    ["hour", 3600],
    ["minute", 60],
  ];
  const [unit, size] = units.find(([, each]) => seconds >= 2 * each) ?? ["second", 1];
  return `${Math.round(seconds / size)} ${unit}s`;
}

/** @param {string[]} list */
export const names = (list) =>
  list.slice(0, 3).join(", ") + (list.length > 3 ? ` and ${list.length - 3} more` : "");

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

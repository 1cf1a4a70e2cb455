import { read } from "./api.js";
import { h } from "./dom.js";
import { button } from "./parts.js";
import { messageOf } from "./text.js";

/**
 * @template Item
 * @param {Column<Item>[]} columns
 * @param {Item} item
 */
const row = (columns, item) =>
  h(
    "tr",
    {},
    columns.map(([heading, cell]) => {
      const content = cell(item);
      return h("td", { "data-label": heading, class: !content && "none" }, h("div", {}, content || "–"));
    }),
  );

/**
 * @template Item
 * @param {Column<Item>[]} columns
 * @param {Item[]} items
 */
export const table = (columns, items) =>
  h(
    "table",
    {},
    h(
      "thead",
      {},
      h(
        "tr",
        {},
        columns.map(([heading]) => h("th", { scope: "col" }, heading)),
      ),
    ),
    h(
      "tbody",
      {},
      items.map((item) => row(columns, item)),
    ),
  );

/**
 * A table that fills from a search. The server's pages may be short or empty, so several are read,
 * up to a bound: past that, the user asks for more.
 * @template Item
 * @param {Visit} visit
 * @param {{path: string, query?: Values, columns: Column<Item>[], empty: string, size?: number, mostRequests?: number}} search
 */
export function results(visit, { path, query = {}, columns, empty, size = 50, mostRequests = 40 }) {
  const found = table(columns, []);
  const rows = found.tBodies[0];
  const note = h("p", { class: "empty", role: "status" });
  const alert = h("p", { role: "alert" });
  const more = button("Show more", fill);
  const whole = h("div", {}, found, note, alert, h("div", { class: "row" }, more));
  /** @type {string | null} */
  let cursor = "";

  async function fill() {
    if (whole.ariaBusy === "true") return;
    const wanted = rows.childElementCount + size;
    whole.ariaBusy = "true";
    alert.textContent = "";
    note.textContent = "Searching…";
    try {
      for (
        let requests = 0;
        cursor !== null && rows.childElementCount < wanted && requests < mostRequests;
        ++requests
      ) {
        /** @type {Page<Item>} */
        const page = await read(path, visit.signal, {
          ...query,
          limit: String(wanted - rows.childElementCount),
          ...(cursor && { cursor }),
        });
        rows.append(...page.items.map((item) => row(columns, item)));
        found.hidden = rows.childElementCount === 0;
        cursor = page.next;
      }
      note.textContent = "";
      if (found.hidden)
        note.textContent = cursor === null ? empty : "Nothing so far, but there is more to look through.";
    } catch (error) {
      note.textContent = "";
      alert.textContent = messageOf(error);
    }
    more.textContent = alert.textContent ? "Try again" : "Show more";
    more.hidden = cursor === null;
    whole.ariaBusy = "false";
  }

  found.hidden = more.hidden = true;
  fill();
  return whole;
}

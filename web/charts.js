import { h } from "./dom.js";
import { count } from "./text.js";

/** @typedef {"plain" | "quantum" | "bad"} Tone */

/**
 * @param {Tone} tone
 * @param {"width" | "height"} side
 * @param {number} share
 */
function fill(tone, side, share) {
  const element = h("div", { class: `fill-${tone}` });
  element.style[side] = share > 0 ? `max(2px, ${100 * share}%)` : "0";
  return element;
}

/** @param {[Tone, string][]} entries */
export const legend = (entries) =>
  h(
    "p",
    { class: "legend" },
    entries.map(([tone, text]) => h("span", {}, h("i", { class: `fill-${tone}` }), text)),
  );

/**
 * A stack for each label, from left to right.
 * @param {string} summary For those who cannot see it.
 * @param {{label: string, tip: string, parts: [Tone, number][]}[]} stacks
 */
export function columns(summary, stacks) {
  const highest = Math.max(1, ...stacks.map(({ parts }) => parts.reduce((sum, [, value]) => sum + value, 0)));
  return h(
    "div",
    { role: "img", "aria-label": summary },
    h("div", { class: "axis" }, `${count(highest)} a day`),
    h(
      "div",
      { class: "columns" },
      stacks.map(({ tip, parts }) =>
        h(
          "div",
          { title: tip },
          parts.map(([tone, value]) => fill(tone, "height", value / highest)),
        ),
      ),
    ),
    h(
      "div",
      { class: "axis" },
      h("span", {}, stacks[0].label),
      h("span", {}, stacks[stacks.length - 1].label),
    ),
  );
}

/** @param {{label: Child, share: number, tone: Tone, text: string}[]} rows */
export const bars = (rows) =>
  h(
    "div",
    { class: "bars" },
    rows.map(({ label, share, tone, text }) => [
      h("span", {}, label),
      h("div", { class: "track", "aria-hidden": "true" }, fill(tone, "width", share)),
      h("span", { class: "soft" }, text),
    ]),
  );

// What the display shows: a screen with its values, or a message.

import { live } from "../live.js";
import { showClock, showValue } from "./fields.js";

/** @typedef {import("./layout.js").Picture} Picture @typedef {import("./layout.js").Layout} Layout */

export const PAGE_MS = 2500;

/** @param {Picture} picture @param {{ row: number, column: number }} at @param {string} text */
export function overwrite(picture, { row, column }, text) {
  const characters = [...picture.lines[row]];
  characters.splice(column, [...text].length, ...text);
  picture.lines[row] = characters.join("");
}

/**
 * @param {Layout} layout @param {import("./layout.js").Screen} screen @param {import("./readings.js").Readings} readings
 * @returns {Required<Picture>}
 */
export function screenPicture(layout, screen, readings) {
  /** @type {Required<Picture>} */
  const picture = { lines: [...screen.lines], marks: [] };
  for (const field of screen.fields) {
    const { row, column, width, point } = field;
    const shown = point ? showValue(field, readings.of(point)) : null;
    overwrite(picture, field, shown?.text ?? showClock(field, live.now(), layout.zone));
    if (shown?.doubtful) picture.marks.push({ row, column, width, kind: "inverse" });
    if (field.edit) picture.marks.push({ row, column, width, kind: "underline" });
  }
  return picture;
}

/** Broken at spaces where it can be. @param {string} text @param {number} columns */
export function wrap(text, columns) {
  const line = new RegExp(`\\S.{0,${columns - 1}}(?=\\s|$)|\\S{${columns}}`, "gu");
  return text.match(line) ?? [];
}

/** The lines that are up now, of more than fit. @param {string[]} lines @param {number} rows @param {number} elapsed */
export function turnPages(lines, rows, elapsed) {
  const page = Math.floor(elapsed / PAGE_MS) % Math.max(Math.ceil(lines.length / rows), 1);
  return lines.slice(page * rows, (page + 1) * rows);
}

/** Centred. A line break is kept. @param {Layout} layout @param {string} text @param {number} [elapsed] @returns {Picture} */
export function messagePicture({ rows, columns }, text, elapsed = performance.now()) {
  const all = wrap(text, columns);
  const lines = turnPages(all, rows, elapsed).map((line) => " ".repeat((columns - [...line].length) >> 1) + line);
  return { lines: [...Array(Math.max(rows - all.length, 0) >> 1).fill(""), ...lines] };
}

/** @param {Layout} layout */
export function offlinePicture(layout) {
  return messagePicture(layout, "NO CONNECTION\nKEYS DISABLED");
}

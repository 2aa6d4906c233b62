// A dot-matrix character display, drawn as SVG so that it is sharp from a phone to a wall screen.

import { el, setText } from "../dom.js";
import { DOTS_HIGH, DOTS_WIDE, glyph } from "./font.js";

const CELL_WIDE = DOTS_WIDE + 1;
const CELL_HIGH = DOTS_HIGH + 1.6;
const FULL = 2 ** DOTS_WIDE - 1;
const BLOCK = Array(DOTS_HIGH).fill(FULL);

/** @param {string} tag @param {Record<string, string | number>} attributes */
function svg(tag, attributes) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

/** @param {number} row @param {number} column @param {number[]} rows */
function dots(row, column, rows) {
  let path = "";
  for (const [y, bits] of rows.entries()) {
    for (let x = 0; x < DOTS_WIDE; x++) {
      if ((bits >> (DOTS_WIDE - 1 - x)) & 1)
        path += `M${column * CELL_WIDE + x} ${(row * CELL_HIGH + y).toFixed(1)}h.88v.88h-.88z`;
    }
  }
  return path;
}

export class Display {
  #lit = svg("path", { class: "lit" });
  #cursor = svg("path", { class: "lit cursor" });
  #borrowed = svg("g", { class: "lit" });
  /** What it says, for screen readers. */
  #words = el("span", { class: "words" });
  #drawn = "";

  /** @param {Pick<import("./layout.js").Layout, "rows" | "columns" | "look">} shape */
  constructor({ rows, columns, look }) {
    this.rows = rows;
    this.columns = columns;
    const size = `${columns * CELL_WIDE - 1} ${(rows - 1) * CELL_HIGH + DOTS_HIGH}`;
    const cells = Array.from({ length: rows * columns }, (_, at) =>
      dots(Math.floor(at / columns), at % columns, BLOCK),
    );
    this.matrix = svg("svg", { viewBox: `0 0 ${size}`, "aria-hidden": "true" });
    this.matrix.append(svg("path", { class: "unlit", d: cells.join("") }), this.#lit, this.#borrowed, this.#cursor);
    this.element = el("span", { class: "lcd", "data-look": look }, this.matrix, this.#words);
  }

  /** @param {import("./layout.js").Picture} picture */
  draw(picture) {
    const look = JSON.stringify(picture);
    if (look === this.#drawn) return;
    this.#drawn = look;
    const { lines, marks = [] } = picture;
    const paths = { lit: "", cursor: "" };
    this.#borrowed.replaceChildren();
    for (let row = 0; row < this.rows; row++) {
      const characters = [...(lines[row] ?? "")];
      for (let column = 0; column < this.columns; column++) {
        const here = marks.filter((at) => at.row === row && column >= at.column && column < at.column + at.width);
        const kinds = here.map((mark) => mark.kind);
        const shape = glyph(characters[column] ?? " ");
        if (!shape) this.#borrow(row, column, characters[column]);
        const rows = BLOCK.map((_, y) => (shape?.[y] ?? 0) ^ (shape && kinds.includes("inverse") ? FULL : 0));
        if (kinds.includes("cursor"))
          paths.cursor += dots(
            row,
            column,
            rows.map((_, y) => (y === 7 ? FULL : 0)),
          );
        else if (kinds.includes("underline") && !kinds.includes("inverse")) rows[DOTS_HIGH - 1] |= 0b10101;
        paths.lit += dots(row, column, rows);
      }
    }
    this.#lit.setAttribute("d", paths.lit);
    this.#cursor.setAttribute("d", paths.cursor);
    setText(this.#words, lines.map((line) => line.trimEnd()).join("\n"));
  }

  /** The character under a pointer, with fractions. @param {MouseEvent} event */
  cellAt(event) {
    const box = this.matrix.getBoundingClientRect();
    const row = ((event.clientY - box.top) / box.height) * this.rows;
    return { row, column: ((event.clientX - box.left) / box.width) * this.columns };
  }

  /** @param {number} row @param {number} column @param {string} character */
  #borrow(row, column, character) {
    const place = { x: column * CELL_WIDE, y: row * CELL_HIGH + DOTS_HIGH - 1 };
    const letter = svg("text", { ...place, textLength: DOTS_WIDE, lengthAdjust: "spacingAndGlyphs" });
    letter.append(character);
    this.#borrowed.append(letter);
  }
}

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

/** A solid ground, since characters in inverse dots are hard to read. @param {import("./layout.js").Mark} mark */
function band({ row, column, width }) {
  const wide = width * CELL_WIDE + 0.4;
  return width ? `M${column * CELL_WIDE - 0.76} ${row * CELL_HIGH - 0.8}h${wide}v${DOTS_HIGH + 0.9}h${-wide}z` : "";
}

/** @param {import("./layout.js").Mark[]} marks @param {string} kind @param {number} pattern */
function underline(marks, kind, pattern) {
  const rows = [...Array(DOTS_HIGH - 1).fill(0), pattern];
  return marks
    .filter((mark) => mark.kind === kind)
    .flatMap(({ row, column, width }) => Array.from({ length: width }, (_, at) => dots(row, column + at, rows)))
    .join("");
}

export class Display {
  #bands = svg("path", { class: "lit" });
  #dark = svg("path", { class: "dark" });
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
    this.matrix.append(svg("path", { class: "unlit", d: cells.join("") }), this.#lit, this.#bands);
    this.matrix.append(this.#dark, this.#borrowed, this.#cursor);
    this.element = el("span", { class: "lcd", "data-look": look }, this.matrix, this.#words);
  }

  /** @param {import("./layout.js").Picture} picture */
  draw(picture) {
    const look = JSON.stringify(picture);
    if (look === this.#drawn) return;
    this.#drawn = look;
    const { lines, marks = [] } = picture;
    const inverse = marks.filter((mark) => mark.kind === "inverse");
    const paths = { lit: "", dark: "" };
    this.#borrowed.replaceChildren();
    for (const [row, line] of lines.slice(0, this.rows).entries()) {
      for (const [column, character] of [...line].slice(0, this.columns).entries()) {
        const dark = inverse.some((at) => at.row === row && column >= at.column && column < at.column + at.width);
        const shape = glyph(character);
        if (shape) paths[dark ? "dark" : "lit"] += dots(row, column, shape);
        else this.#borrow(row, column, character, dark);
      }
    }
    this.#lit.setAttribute("d", paths.lit + underline(marks, "underline", 0b10101));
    this.#bands.setAttribute("d", inverse.map(band).join(""));
    this.#dark.setAttribute("d", paths.dark);
    this.#cursor.setAttribute("d", underline(marks, "cursor", FULL));
    setText(this.#words, lines.map((line) => line.trimEnd()).join("\n"));
  }

  /** The character under a pointer, with fractions. @param {MouseEvent} event */
  cellAt(event) {
    const box = this.matrix.getBoundingClientRect();
    const row = ((event.clientY - box.top) / box.height) * this.rows;
    return { row, column: ((event.clientX - box.left) / box.width) * this.columns };
  }

  /** @param {number} row @param {number} column @param {string} character @param {boolean} dark */
  #borrow(row, column, character, dark) {
    const place = { class: dark ? "dark" : "", x: column * CELL_WIDE, y: row * CELL_HIGH + DOTS_HIGH - 1 };
    const letter = svg("text", { ...place, textLength: DOTS_WIDE, lengthAdjust: "spacingAndGlyphs" });
    letter.append(character);
    this.#borrowed.append(letter);
  }
}

// Typing into one field. Nothing leaves the browser until Enter.

import { BASES, characters } from "./fields.js";
import { overwrite } from "./render.js";

const DIGITS = "0123456789ABCDEF";

export class Entry {
  /** As it would be sent: for state text, the state's number. Empty until something is typed. */
  text = "";
  /** The next digit begins a new number. */
  #fresh = true;
  /** A character did not fit, so what is left would be another number than was meant. */
  spoilt = false;

  /** @param {import("./layout.js").Field} field @param {number} place Among the screen's fields. */
  constructor(field, place) {
    this.field = field;
    this.place = place;
  }

  get #base() {
    const { format } = this.field;
    return format === "hex" || format === "binary" ? BASES[format] : 10;
  }

  get #codes() {
    return Object.keys(this.field.states ?? {})
      .map(Number)
      .sort((a, b) => a - b);
  }

  /** In words, for beside the display. */
  get hint() {
    const { title, format, min, max } = this.field;
    if (format === "text") return `${title}: choose with ↑ and ↓, then Enter.`;
    const limits = [min != null && `from ${min}`, max != null && `up to ${max}`].filter(Boolean).join(" ");
    return `${title}: type a value${limits && ` ${limits}`}, then Enter.`;
  }

  clear() {
    this.text = "";
    this.spoilt = false;
  }

  erase() {
    this.text = this.field.format === "text" ? "" : this.text.slice(0, -1);
    this.#fresh = false;
  }

  /** Gives what is wrong with it, if anything. @param {string} character A digit, "." or "-". */
  type(character) {
    const { format, width, places } = this.field;
    const before = this.#fresh && character !== "-" ? "" : this.text;
    const signed = before.startsWith("-") ? before.slice(1) : `-${before}`;
    const text = character === "-" ? signed : before + character;
    const decimals = places ? `(\\.\\d{0,${places}})?` : "";
    const pattern = format in BASES ? `[${DIGITS.slice(0, this.#base)}]*` : `-?\\d*${decimals}`;
    this.#fresh = false;
    this.spoilt ||= !new RegExp(`^${pattern}$`).test(text) || text.length > width;
    this.text = this.spoilt ? "" : text;
    return this.spoilt ? "That does not fit.\nPress Clear." : "";
  }

  /** The next state, or a step up or down. In hex, it rolls the last digit. @param {1 | -1} way @param {number | null} present */
  step(way, present) {
    const { format, places, step, min, max, width } = this.field;
    if (this.spoilt) return;
    if (format === "text") {
      const codes = this.#codes;
      const at = codes.indexOf(this.text ? Number(this.text) : (present ?? Number.NaN));
      this.text = String(codes.at(at < 0 ? Math.min(way, 0) : (at + way) % codes.length));
    } else if (format in BASES) {
      const text = this.text || (present !== null && characters(this.field, present)) || "0";
      const last = DIGITS.indexOf(text.slice(-1));
      this.text = text.slice(0, -1) + DIGITS[(last + way + this.#base) % this.#base];
      this.#fresh = false;
      return;
    } else {
      const from = this.text ? Number(this.text) : (present ?? Number.NaN);
      const moved = from + way * Math.max(step ?? 0, 10 ** -places);
      const text = Math.min(Math.max(moved, min ?? -Infinity), max ?? Infinity).toFixed(places);
      if (Number.isFinite(moved) && text.length <= width) this.text = text;
    }
    this.#fresh = true;
  }

  /** What was sent is kept no longer. */
  take() {
    const { text } = this;
    this.clear();
    return text;
  }

  /** The chosen field is inverse until something is typed, and then has a cursor. @param {Required<import("./layout.js").Picture>} picture */
  drawOn(picture) {
    const { row, column, width, format } = this.field;
    picture.marks = picture.marks.filter((mark) => mark.row !== row || mark.column !== column);
    if (this.spoilt) overwrite(picture, this.field, "?".repeat(width));
    else if (this.text) {
      const state = format === "text" && characters(this.field, this.text);
      overwrite(picture, this.field, state || this.text.padStart(width));
    }
    picture.marks.push({ row, column, width, kind: this.text ? "cursor" : "inverse" });
  }
}

// The values that a panel needs just now. It subscribes to those of the screen on display, not of every screen.

import { live } from "../live.js";

/** @type {import("../live.js").Reading} */
const UNKNOWN = { value: null, quality: "unknown", time: null, reason: "" };

export class Readings {
  /** @type {Map<string, { reading: import("../live.js").Reading, end: () => void }>} */
  #followed = new Map();
  #telling = false;
  #changed;
  #meanings;

  /** @param {import("./layout.js").Layout} layout @param {() => void} changed Called once for all the values of a message. */
  constructor(layout, changed) {
    this.#meanings = layout.meanings;
    this.#changed = changed;
  }

  /** Just these, from now on. @param {(string | null | undefined)[]} refs */
  follow(refs) {
    const wanted = new Set(refs);
    for (const [ref, { end }] of this.#followed) {
      if (wanted.has(ref)) continue;
      end();
      this.#followed.delete(ref);
    }
    for (const ref of wanted) {
      if (!ref || this.#followed.has(ref)) continue;
      const point = { reading: UNKNOWN, end: () => {} };
      this.#followed.set(ref, point);
      point.end = live.subscribe(ref, (reading) => {
        // The words round a field were written for the point that had this name and meaning then.
        point.reading = reading.point?.meaning === this.#meanings[ref] ? reading : UNKNOWN;
        this.#tell();
      });
    }
  }

  /** @param {string | null | undefined} ref */
  of(ref) {
    return this.#followed.get(ref ?? "")?.reading ?? UNKNOWN;
  }

  /** Null unless it is good. @param {string | null | undefined} ref */
  number(ref) {
    const { value, quality } = this.of(ref);
    return quality === "good" && value !== null ? Number(value) : null;
  }

  #tell() {
    if (this.#telling) return;
    this.#telling = true;
    queueMicrotask(() => {
      this.#telling = false;
      this.#changed();
    });
  }
}

// What the page takes each point to be, and which points it has yet to be redrawn for.
//
// A description comes with the page, from the API, or over the socket with the first value that it applies to. When
// one differs from the last, the point is outdated: its values are kept back until everything that was drawn from the
// old description has been drawn again. So no display, however it is written, puts a new value under an old label.

/** @typedef {import("./plant.js").Point} Point */

/** @type {(keyof Point)[]} */
const FIELDS = [
  "meaning",
  "title",
  "device_title",
  "unit",
  "type",
  "group",
  "states",
  "readable",
  "controls",
  "decimals",
  "min",
  "max",
  "step",
  "range_low",
  "range_high",
];

/** Null stands for a name that no point has. @param {Point | null} one @param {Point | null} other */
export function alike(one, other) {
  if (!one || !other) return one === other;
  return FIELDS.every((name) => JSON.stringify(one[name]) === JSON.stringify(other[name]));
}

export class Descriptions {
  /** @type {Map<string, Point | null>} */
  known = new Map();
  /** @type {Set<string>} */
  outdated = new Set();
  /** @type {Set<(refs: Set<string>) => Promise<unknown>>} Each settles once its part of the page has been drawn again. */
  redraws = new Set();
  #round = 0;

  /** True if it replaces a different one. @param {string} ref @param {Point | null} point */
  take(ref, point) {
    const before = this.known.get(ref);
    if (before !== undefined && alike(before, point)) return false;
    this.known.set(ref, point);
    return before !== undefined;
  }

  /** Gives the references whose values may be shown again. @returns {Promise<string[]>} */
  async redraw() {
    const round = ++this.#round;
    await Promise.all([...this.redraws].map((redraw) => redraw(this.outdated)));
    if (round !== this.#round) return [];
    const refs = [...this.outdated];
    this.outdated.clear();
    return refs;
  }
}

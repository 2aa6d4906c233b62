// What the journal says of the pens' devices, as marks above the chart.

import { api, query } from "../api.js";
import { byId, el, openDialog } from "../dom.js";
import { formatName, formatTime } from "../format.js";
import { iso } from "./view.js";

/** @typedef {{ id: number, at: number, kind: string, text: string, ref: string, user: string }} Entry */

const [PER_DEVICE, APART] = [300, 28];

export class Markers {
  /** @type {Entry[]} */
  #events = [];
  /** @type {Map<string, HTMLElement>} */
  #drawn = new Map();

  /** @param {string[]} refs @param {number} start @param {number} end @param {AbortSignal} signal @returns {Promise<boolean>} Whether that is all of them. */
  async load(refs, start, end, signal) {
    const devices = new Set(refs.map((ref) => ref.split(".").slice(0, 2).join(".")));
    const window = { start: iso(start), end: iso(end), limit: PER_DEVICE, count_to: PER_DEVICE + 1 };
    const found = await Promise.all([...devices].map((ref) => api(`events?${query({ ref, ...window })}`, { signal })));
    this.#events = found
      .flatMap(({ items }) => items)
      .map((event) => ({ ...event, at: Date.parse(event.time) }))
      .sort((a, b) => a.at - b.at);
    return found.every(({ count }) => count <= PER_DEVICE);
  }

  /** Those too close to touch apart share a mark. @param {number} start @param {number} end @param {number} width @param {string} zone */
  draw(start, end, width, zone) {
    /** @type {Entry[][]} */
    const groups = [];
    for (const event of this.#events.filter(({ at }) => at >= start && at <= end)) {
      const last = groups.at(-1);
      if (last && ((event.at - last[0].at) / (end - start)) * width < APART) last.push(event);
      else groups.push([event]);
    }
    const before = this.#drawn;
    this.#drawn = new Map();
    for (const group of groups) {
      const key = `${group[0].id} ${group.length}`;
      const marker = before.get(key) ?? byId("markers").appendChild(markerOf(group, zone));
      before.delete(key);
      this.#drawn.set(key, marker);
      marker.style.left = `${((group[0].at - start) / (end - start)) * 100}%`;
    }
    for (const marker of before.values()) marker.remove();
  }
}

/** @param {Entry[]} events @param {string} zone */
function markerOf(events, zone) {
  const lines = events.slice(0, 6).map((event) => `${formatTime(event.at, zone)}  ${event.text}`);
  const title = events.length > 1 ? `${events.length} events` : formatName(events[0].kind);
  const open = () => {
    const items = events.map((event) =>
      el(
        "li",
        {},
        el("div", { class: "note" }, `${formatTime(event.at, zone)} ${event.ref} ${event.user}`),
        event.text,
      ),
    );
    const close = el("form", { method: "dialog", class: "row end" }, el("button", {}, "Close"));
    openDialog(title, el("ul", { class: "marked prose", tabindex: 0 }, ...items), close);
  };
  const face = events.length > 99 ? "99+" : events.length > 1 ? String(events.length) : "◆";
  const attributes = { title: lines.join("\n"), "aria-label": `${face} ${title}: ${lines[0]}`, onclick: open };
  return el("div", { class: "marker" }, el("button", attributes, face));
}

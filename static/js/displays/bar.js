// <ll-bar data-ref>: where a value stands in its range, with the zones beyond its alarm limits shaded.

import { el, LiveElement } from "../dom.js";
import { formatNumber } from "../format.js";
import { live } from "../live.js";
import { rangeOf, share, summaryOf } from "./point-summary.js";

/** With data-scale, it also writes out its ends. It stays empty for a point that has no range. */
class BarElement extends LiveElement {
  start() {
    const ref = this.dataset.ref ?? "";
    const pointer = el("span", { class: "pointer", hidden: true });
    /** @type {[number, number] | null} */
    let range = null;
    /** @type {import("../live.js").Reading} */
    let reading;
    const move = () => {
      const number = reading.value === null ? Number.NaN : Number(reading.value);
      this.dataset.quality = reading.quality;
      pointer.hidden = !range || Number.isNaN(number);
      if (range) pointer.style.left = `${100 * share(number, range)}%`;
    };
    const load = async () => {
      const point = await summaryOf(ref, 0);
      if (!point) return;
      range = rangeOf(point, point.limits);
      this.replaceChildren(...(range ? this.#parts(point, range, pointer) : []));
      move();
    };
    this.ariaHidden = "true";
    const end = live.subscribe(ref, (latest) => {
      reading = latest;
      move();
    });
    return [end, live.fresh(load), live.on("edited", load)];
  }

  /** @param {import("./point-summary.js").PointSummary} point @param {[number, number]} range @param {HTMLElement} pointer */
  #parts(point, range, pointer) {
    const zones = point.limits.map(({ kind, limit }) => {
      const high = kind.startsWith("high");
      const zone = el("span", { class: high ? "zone high" : "zone low" });
      zone.style.width = `${100 * Math.abs(Number(high) - share(limit, range))}%`;
      return zone;
    });
    const ends = range.map((end) => formatNumber(end, point.decimals));
    this.title = `${ends.join(" to ")} ${point.unit}`;
    const track = el("span", { class: "track" }, ...zones, pointer);
    if (!("scale" in this.dataset)) return [track];
    return [track, el("span", { class: "ends" }, ...ends.map((end) => el("span", {}, end)))];
  }
}

customElements.define("ll-bar", BarElement);

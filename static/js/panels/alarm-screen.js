// The panel's own screen for alarms: one at a time, of the devices that the panel shows.

import { concerns, followAlarms } from "../alarms/store.js";
import { clockParts } from "../format.js";
import { fit } from "./fields.js";
import { messagePicture, turnPages, wrap } from "./render.js";

/** An alarm that came on display by itself cannot have been read sooner than this. */
const READING_MS = 1000;

export class AlarmScreen {
  /** @type {import("../alarms/store.js").Alarm[] | null} Null until they are known. */
  #alarms = null;
  /** By id, so that a new alarm cannot slip under a finger that is about to acknowledge. */
  #shownId = 0;
  #since = 0;
  /** When the alarm on display last came there with no key pressed. */
  #slippedAt = -Infinity;
  #layout;

  /** @param {import("./layout.js").Layout} layout */
  constructor(layout) {
    this.#layout = layout;
    this.end = followAlarms((alarms) => {
      const before = this.shown;
      this.#alarms = alarms.filter((alarm) => layout.alarms_of.some((ref) => concerns(alarm, ref)));
      if (!this.shown) this.showWorst();
      if (this.shown?.id !== before?.id || this.shown?.occurrence !== before?.occurrence) this.slip();
    });
  }

  get shown() {
    return this.#alarms?.find((alarm) => alarm.id === this.#shownId);
  }

  get waiting() {
    return this.#alarms?.find((alarm) => !alarm.acknowledged);
  }

  get lamp() {
    return !this.#alarms ? "doubt" : this.waiting ? "flashing" : this.#alarms.length ? "on" : "off";
  }

  /** What is on display has changed by itself. */
  slip() {
    this.#slippedAt = performance.now();
  }

  /** Whether a key pressed then can have been meant for the alarm on display. @param {number} when */
  couldBeRead(when) {
    return when - this.#slippedAt >= READING_MS;
  }

  /** The most urgent one that is not acknowledged, if there is one. */
  showWorst() {
    this.#show(this.waiting ?? this.#alarms?.[0]);
  }

  /** @param {1 | -1} way */
  turn(way) {
    const alarms = this.#alarms ?? [];
    this.#show(alarms.at((alarms.findIndex((alarm) => alarm.id === this.#shownId) + way) % alarms.length));
  }

  /** @param {import("../alarms/store.js").Alarm | undefined} alarm */
  #show(alarm) {
    this.#shownId = alarm?.id ?? 0;
    this.#since = performance.now();
    this.#slippedAt = -Infinity;
  }

  /** @returns {import("./layout.js").Picture} */
  picture() {
    const { rows, columns, zone } = this.#layout;
    const [alarms, alarm] = [this.#alarms, this.shown];
    if (!alarms || !alarm) return messagePicture(this.#layout, alarms ? "NO ALARMS" : "ALARMS NOT KNOWN");
    const state = alarm.acknowledged ? "ACKED" : alarm.active ? "NEW" : "GONE";
    const time = alarm.since && columns >= 20 ? ` ${clockParts(alarm.since, zone).time.slice(0, 5)}` : "";
    const count = `${columns >= 30 ? "ALARM " : ""}${alarms.indexOf(alarm) + 1}/${alarms.length}`;
    const heading = `${fit(`${count} P${alarm.rank}${time}`, columns - state.length)}${state}`;
    const body = wrap(`${alarm.message}\n${alarm.source}`, columns);
    const elapsed = performance.now() - this.#since;
    if (rows === 1) return { lines: turnPages([heading, ...body], 1, elapsed) };
    const width = alarm.acknowledged ? 0 : state.length;
    return {
      lines: [heading, ...turnPages(body, rows - 1, elapsed)],
      marks: [{ row: 0, column: columns - width, width, kind: "inverse" }],
    };
  }
}

// What a key asks before it acts. The action is fixed when the question is put, and only that is sent.

import { fit } from "./fields.js";

/**
 * @typedef {import("./layout.js").Key} Key
 * @typedef {object} Action
 * @property {string} brief For the display. Empty if the key's label says it all.
 * @property {string} whole For the line under it.
 * @property {{ shown?: number, alarm?: { id: number, occurrence: number } }} seen What it was worked out from.
 */

/** Whether what it does depends on its point's value: a toggle, or a step. @param {Key} key */
export function isRelative(key) {
  return Boolean(key.point) && !key.does;
}

/**
 * Null if it depends on a value that is not good.
 * @param {Key} key @param {import("./readings.js").Readings} readings @param {import("../alarms/store.js").Alarm} [alarm] On display.
 * @returns {Action | null}
 */
export function actionOf(key, readings, alarm) {
  if (key.action === "acknowledge" && alarm) {
    const seen = { alarm: { id: alarm.id, occurrence: alarm.occurrence } };
    return { brief: "", whole: `Acknowledge ${alarm.source}: ${alarm.message}`, seen };
  }
  if (!key.point || !isRelative(key)) return { brief: "", whole: key.does, seen: {} };
  const shown = readings.number(key.point.ref);
  if (shown === null) return null;
  const brief = key.action === "toggle" ? otherState(key.point, shown) : stepped(key.point, key.action, shown);
  return { brief, whole: `Set ${key.point.title} to ${brief}`, seen: { shown } };
}

/** @param {import("./layout.js").KeyPoint} point @param {number} shown */
function otherState({ states }, shown) {
  return shown ? (states[0] ?? "Off") : (states[1] ?? "On");
}

/** @param {import("./layout.js").KeyPoint} point @param {string} way @param {number} shown */
function stepped({ step, min, max, unit }, way, shown) {
  const moved = shown + (way === "raise" ? 1 : -1) * (step ?? 0);
  const value = way === "raise" ? Math.min(moved, max ?? Infinity) : Math.max(moved, min ?? -Infinity);
  return `${Number(value.toPrecision(12))} ${unit}`.trim();
}

/** A long label is cut, so that the action stays on the first line. @param {Key} key @param {Action} action @param {number} columns */
export function questionText(key, { brief, whole }, columns) {
  let asked = key.label || whole || `F${key.number}`;
  if (brief) {
    const room = columns - [...brief].length - ": ?".length;
    const name = key.label || key.point?.title || "";
    asked = room < 3 ? brief : `${fit(name, room).trimEnd()}: ${brief}`;
  }
  return `${asked}?\nENT=YES  CLR=NO`;
}

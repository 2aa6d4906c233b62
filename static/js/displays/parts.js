// Pieces that cards, tables, mimics and the faceplate are built from.

import "./bar.js";
import "./spark.js";
import { openControl } from "../control.js";
import { el } from "../dom.js";
import { live } from "../live.js";
import { siteOf } from "../plant.js";
import { isState } from "./point-summary.js";

/** @typedef {import("../plant.js").Point} Point */

/** @param {string} tag A live element's. @param {string} ref @param {Record<string, string | number | boolean>} [more] */
export function part(tag, ref, more = {}) {
  return el(tag, { "data-ref": ref, ...more });
}

/** A label over a value, with its alarm's mark. A measurement also gets its `context`. @param {Point} point @param {string} label @param {"ll-bar" | "ll-spark"} context */
export function readout(point, label, context) {
  const measured = !isState(point) && point.type !== "string";
  return el(
    "div",
    { class: measured ? "readout" : "readout words" },
    el("span", { class: "label", title: label || point.title }, label || point.title),
    el("span", { class: "shown" }, part("ll-value", point.ref), part("ll-alarm-state", point.ref)),
    measured && part(context, point.ref),
  );
}

/**
 * Buttons that open the control dialog, with the choice already selected where they name one. None for a viewer.
 * @param {Point} point @param {Record<string, string>} [words] For the states, as in {0: "Trip", 1: "Close"}.
 */
export function buttons(point, words = {}) {
  const row = el("div", { class: "buttons", role: "group", "aria-label": point.title });
  if (!siteOf(point.ref)?.operator) return row;
  /** @param {string} text @param {() => import("../control.js").Intent | undefined | false} intent */
  const button = (text, intent) => {
    const onclick = () => {
      const chosen = intent();
      if (chosen !== false) openControl(point.ref, chosen, point);
    };
    row.append(el("button", { type: "button", "data-acts": true, disabled: !live.connected, onclick }, text));
  };
  if (point.controls.includes("pulse")) {
    const limits = { type: "number", required: true, min: 1, max: 60000, value: 500 };
    const duration = el("input", { ...limits, "aria-label": "Duration (ms)" });
    /** @param {string} action */
    const pulse = (action) => () => duration.reportValidity() && { action, duration_ms: duration.valueAsNumber };
    button("Raise", pulse("raise"));
    button("Lower", pulse("lower"));
    row.append(el("label", {}, "for", duration, "ms"));
  } else if (point.controls.includes("set")) {
    const states = Object.keys(words).length || point.type !== "bool" ? words : { 0: "Off", 1: "On", ...point.states };
    for (const [code, text] of Object.entries(states)) button(text, () => ({ value: Number(code) }));
    if (!row.children.length) button("Change", () => undefined);
  }
  return row;
}

// A port's command list.

import { byId, el, setText } from "../dom.js";
import { formatAge } from "../format.js";
import { live } from "../live.js";

const MOST = 500;
/** @type {Record<string, string>} */
const IDLE = { on_demand: "On demand", disabled: "Disabled", continuous: "Waiting" };

function blankRow() {
  const number = (wide = true) => el("td", { class: wide ? "number wide-only" : "number" });
  return el(
    "tr",
    {},
    el("th", { scope: "row" }, el("span"), " ", el("span", { class: "note" })),
    el("td", { class: "prose" }, el("span", { class: "status" }), el("span", { class: "note" })),
    ...[number(), number(), number(false), number(), number()],
  );
}

/** @param {any} command */
function status({ state, mode, cause, code }) {
  if (state === "error") return `✕ ${cause.replace(/\.$/, "")}${code === null ? "" : ` (code ${code})`}`;
  return state === "done" ? "OK" : IDLE[mode];
}

/** @param {number} seconds */
function period(seconds) {
  return seconds < 120 ? `${Number(seconds.toPrecision(3))} s` : formatAge(1000 * seconds);
}

/** Rows are rewritten in place, so that the list keeps its scroll and selection. @param {any} port */
export function drawCommands(port) {
  const failing = /** @type {HTMLInputElement} */ (byId("failing")).checked;
  /** @type {any[]} */
  const listed = port?.commands ?? [];
  const chosen = listed.filter((command) => !failing || command.state === "error");
  const body = byId("commands");
  const shown = chosen.slice(0, MOST);
  while (body.children.length > shown.length) body.lastElementChild?.remove();
  for (const [number, command] of shown.entries()) {
    const row = body.children[number] ?? body.appendChild(blankRow());
    const texts = [
      command.name,
      command.device,
      status(command),
      command.cure,
      command.mode === "continuous" ? period(command.period) : "—",
      command.runs.toLocaleString("en-US"),
      command.failures.toLocaleString("en-US"),
      command.duration ? `${Math.round(1000 * command.duration)} ms` : "—",
      command.last_success ? `${formatAge(live.now() - Date.parse(command.last_success))} ago` : "never",
    ];
    row.setAttribute("data-state", command.state);
    for (const [at, cell] of row.querySelectorAll("span, .number").entries()) setText(cell, texts[at]);
  }
  let note = chosen.length > MOST ? `The first ${MOST} of ${chosen.length.toLocaleString("en-US")}.` : "";
  if (!port?.started) note = "The list is shown while the port runs.";
  else if (!listed.length) note = "There is nothing to poll. Add points, or put a device on scan.";
  else if (!chosen.length) note = "None is failing.";
  setText(byId("no-commands"), note);
  byId("no-commands").hidden = !note;
}

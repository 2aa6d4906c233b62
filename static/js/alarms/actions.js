// What an operator does to alarms, from the banner or the list.

import { api, OutcomeUnknown, words } from "../api.js";
import { el, explain, openDialog } from "../dom.js";
import { settings, siteOf } from "../plant.js";
import { learnAlarm } from "./store.js";

/** @typedef {import("./store.js").Alarm} Alarm */

const SHELVES = { "15 minutes": 15, "1 hour": 60, "4 hours": 240, "12 hours": 720, "1 day": 1440, "7 days": 10080 };

/** An alarm of no site needs the role at all of them. @param {Alarm} alarm @param {"operator" | "engineer"} role */
export function may(alarm, role) {
  // An alarm that awaits acknowledgement can outlive its site, or the site's name.
  const own = siteOf(alarm.site ?? "");
  return own ? own[role] : Object.values(settings.sites).every((site) => site[role]);
}

/** @param {Alarm} alarm @param {string} verb @param {object} [body] */
export async function act(alarm, verb, body = {}) {
  learnAlarm(await api(`alarms/${alarm.id}/${verb}`, { body }));
}

/** Only this occurrence, never one that arrived after it was drawn. @param {Alarm} alarm */
export function acknowledge(alarm) {
  return act(alarm, "acknowledge", { occurrence: alarm.occurrence });
}

/** A press just after an alarm has taken another's place was meant for the other. @param {HTMLElement} button */
export function pause(button) {
  button.setAttribute("aria-disabled", "true");
  setTimeout(() => button.removeAttribute("aria-disabled"), 500);
}

/** False while the button pauses, and for the second press of a double click. @param {MouseEvent} event */
export function meant(event) {
  return event.detail < 2 && !(/** @type {Element} */ (event.currentTarget).hasAttribute("aria-disabled"));
}

/** For a button with no form: a failure must not pass unseen. @param {Promise<unknown>} work */
export function reporting(work) {
  work.catch((error) => explain(error instanceof OutcomeUnknown ? "Outcome unknown" : "Not done", words(error)));
}

/** @param {string} title @param {string} verb @param {Node[]} fields @param {() => Promise<unknown>} work */
function ask(title, verb, fields, work) {
  const submit = el("button", { class: "primary", "data-acts": true }, verb);
  const cancel = el("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const problem = el("p", { class: "problem", role: "alert" });
  const form = el("form", { class: "stack" }, ...fields, problem, el("div", { class: "row end" }, cancel, submit));
  const dialog = openDialog(title, form);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submit.disabled = true;
    work().then(
      () => dialog.close(),
      (error) => {
        problem.textContent = words(error);
        submit.disabled = false;
      },
    );
  });
}

/** @param {boolean} required */
const textBox = (required) => el("input", { required, maxlength: 500, autocomplete: "off" });
/** @param {string} label @param {Node} input */
const field = (label, input) => el("label", { class: "field" }, label, input);
/** @param {Alarm} alarm */
const about = (alarm) =>
  el("p", { class: "prose" }, alarm.message, el("br"), el("span", { class: "note" }, alarm.source));

/** @param {Alarm[]} alarms As they were drawn. */
export function openAcknowledge(alarms) {
  const comment = textBox(false);
  const one = alarms.length === 1;
  const which = one ? about(alarms[0]) : el("p", {}, "Any that arrive from now on stay unacknowledged.");
  const seen = alarms.map(({ id, occurrence }) => ({ id, occurrence }));
  const title = one ? "Acknowledge this alarm" : `Acknowledge ${alarms.length.toLocaleString()} alarms`;
  ask(title, "Acknowledge", [which, field("Comment (optional)", comment)], async () => {
    const done = await api("alarms/acknowledge", { body: { alarms: seen, comment: comment.value } });
    done.items.forEach(learnAlarm);
  });
}

/** @param {Alarm} alarm */
export function openShelve(alarm) {
  const options = Object.entries(SHELVES).map(([name, value]) => el("option", { value, selected: value === 60 }, name));
  const [length, reason] = [el("select", {}, ...options), textBox(true)];
  const fields = [about(alarm), field("Reason", reason), field("It comes back by itself after", length)];
  ask("Shelve this alarm", "Shelve", fields, () =>
    act(alarm, "shelve", { minutes: Number(length.value), reason: reason.value, source: alarm.source }),
  );
}

/** @param {Alarm} alarm */
export function openTakeOut(alarm) {
  const reason = textBox(true);
  const fields = [about(alarm), field("Reason. It stays out until an engineer puts it back.", reason)];
  ask("Take this alarm out of service", "Take out", fields, () =>
    act(alarm, "take-out", { reason: reason.value, source: alarm.source }),
  );
}

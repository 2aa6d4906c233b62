// The live list. A row keeps its place and its buttons while its alarm changes, so that a press lands where it was aimed.

import { byId, el, setText } from "../dom.js";
import { formatName, formatTime } from "../format.js";
import { live } from "../live.js";
import { zoneOf } from "../plant.js";
import { acknowledge, act, may, meant, openAcknowledge, openShelve, openTakeOut, pause, reporting } from "./actions.js";
import { followFilters, linksOf, whenOf } from "./filters.js";
import { alarmMark, concerns, followAlarms, LISTED } from "./store.js";

/** @typedef {import("./store.js").Alarm} Alarm */

const PAGE = 1000;
/** @type {Record<string, (alarm: Alarm) => boolean>} */
const VIEWS = {
  "": (alarm) => LISTED.includes(alarm.state),
  unacknowledged: (alarm) => !alarm.acknowledged,
  active: (alarm) => LISTED.includes(alarm.state) && alarm.active,
  shelved: (alarm) => alarm.state === "shelved",
  suppressed: (alarm) => alarm.state === "suppressed",
  out_of_service: (alarm) => alarm.state === "out_of_service",
};
/** @type {Record<string, string>} */
const STATES = { returned: "Returned, unacknowledged" };

/** @type {[string, "operator" | "engineer", (alarm: Alarm) => boolean, (alarm: Alarm) => void][]} */
const BUTTONS = [
  ["Acknowledge", "operator", (alarm) => !alarm.acknowledged, (alarm) => reporting(acknowledge(alarm))],
  ["Comment…", "operator", (alarm) => !alarm.acknowledged, (alarm) => openAcknowledge([alarm])],
  ["Shelve…", "operator", VIEWS[""], openShelve],
  ["Unshelve", "operator", VIEWS.shelved, (alarm) => reporting(act(alarm, "unshelve"))],
  ["Take out…", "engineer", (alarm) => alarm.acknowledged && !VIEWS.out_of_service(alarm), openTakeOut],
  ["Put back", "engineer", VIEWS.out_of_service, (alarm) => reporting(act(alarm, "put-back"))],
];

/** @param {Alarm} alarm */
function remarkOn(alarm) {
  const until = alarm.shelved_until && `Until ${formatTime(alarm.shelved_until, zoneOf(alarm.ref))}`;
  const hidden = !LISTED.includes(alarm.state) && (alarm.active ? "Active" : "Not active");
  return [hidden, until, [alarm.user, alarm.comment].filter(Boolean).join(": ")].filter(Boolean).join(". ");
}

class Row {
  /** @type {Map<string, HTMLButtonElement>} */
  #buttons = new Map();
  #mark = el("div", { role: "cell", class: "mark" });
  #when = el("div", { role: "cell", class: "time" });
  #message = el("div", { class: "message" });
  #links = el("div");
  #guidance = el("div", { class: "guidance" });
  #state = el("div", { role: "cell", class: "state prose" });
  #actions = el("div", { role: "cell", class: "actions" });
  #what = el("div", { role: "cell", class: "what prose" }, this.#message, this.#guidance, this.#links);
  element = el(
    "div",
    { role: "row", class: "alarm-row" },
    this.#mark,
    this.#when,
    this.#what,
    this.#state,
    this.#actions,
  );
  /** @type {Alarm | null} As it is on show. */
  alarm = null;

  /** @param {Alarm} alarm @param {boolean} pointedAt The pointer is over the list. */
  draw(alarm, pointedAt) {
    const before = this.alarm;
    if (before === alarm) return;
    this.alarm = alarm;
    Object.assign(this.element.dataset, { id: alarm.id, ref: alarm.ref, state: alarm.state, priority: alarm.priority });
    this.#mark.replaceChildren(alarmMark(alarm));
    if (before?.time !== alarm.time) this.#when.replaceChildren(...whenOf(alarm.time, alarm.ref));
    if (before?.source !== alarm.source || before.ref !== alarm.ref) this.#links.replaceChildren(linksOf(alarm));
    setText(this.#message, alarm.message || `${formatName(alarm.kind)} alarm`);
    setText(this.#guidance, alarm.guidance);
    this.#state.replaceChildren(
      STATES[alarm.state] ?? formatName(alarm.state),
      alarm.chattering ? el("strong", { class: "chattering" }, "Chattering") : "",
      el("div", { class: "note" }, remarkOn(alarm)),
    );
    this.#drawButtons(alarm);
    const button = this.#buttons.get("Acknowledge");
    if (button && pointedAt && before?.occurrence !== alarm.occurrence) pause(button);
  }

  /** @param {Alarm} alarm */
  #drawButtons(alarm) {
    const wanted = BUTTONS.filter(([, role, fits]) => fits(alarm) && may(alarm, role)).map(([label, , , press]) => {
      const onclick = (/** @type {MouseEvent} */ event) => this.alarm && meant(event) && press(this.alarm);
      const look = label === "Acknowledge" ? "small" : "small quiet";
      const button =
        this.#buttons.get(label) ?? el("button", { type: "button", class: look, "data-acts": true, onclick }, label);
      button.disabled = !live.connected;
      this.#buttons.set(label, button);
      return button;
    });
    arrange(this.#actions, wanted);
  }
}

/** Moves only what is out of place, so that focus and a press in progress survive. @param {Element} parent @param {Element[]} children */
function arrange(parent, children) {
  const kept = new Set(children);
  for (const child of [...parent.children]) if (!kept.has(child)) child.remove();
  let next = parent.firstElementChild;
  for (const child of children) {
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
  }
}

/** @type {Map<number, Row>} */
let rows = new Map();
/** @type {Alarm[] | null} */
let alarms = null;
/** @type {Record<string, string>} */
let filters = {};
/** @type {Alarm[]} */
let waiting = [];
let limit = PAGE;

/** @param {Alarm} alarm */
function passes(alarm) {
  const sought = filters.search.toLowerCase().split(/\s+/).filter(Boolean);
  return (
    (VIEWS[filters.show] ?? VIEWS[""])(alarm) &&
    concerns(alarm, filters.ref ?? "") &&
    (!filters.priority || alarm.priority === filters.priority) &&
    sought.every((word) => `${alarm.message} ${alarm.source} ${alarm.ref}`.toLowerCase().includes(word))
  );
}

/** @param {Alarm[]} all @param {number} matching */
function summary(all, matching) {
  const listed = all.filter(VIEWS[""]).length;
  const hidden = ["shelved", "suppressed", "out_of_service"].map((state) => {
    const count = all.filter(VIEWS[state]).length;
    return count ? `${count.toLocaleString()} ${state.replaceAll("_", " ")}` : "";
  });
  const shown = `${Math.min(matching, limit).toLocaleString()} shown`;
  return [shown, `${listed.toLocaleString()} current`, ...hidden].filter(Boolean).join(" · ");
}

function draw() {
  if (!alarms) return;
  const matching = alarms.filter(passes);
  const shown = matching.slice(0, limit);
  rows = new Map(shown.map((alarm) => [alarm.id, rows.get(alarm.id) ?? new Row()]));
  const pointedAt = byId("alarms").matches(":hover");
  for (const alarm of shown) rows.get(alarm.id)?.draw(alarm, pointedAt);
  arrange(
    byId("alarms"),
    [...rows.values()].map((row) => row.element),
  );
  waiting = shown.filter((alarm) => !alarm.acknowledged && may(alarm, "operator"));
  byId("acknowledge-shown").hidden = !waiting.length;
  setText(byId("acknowledge-shown"), `Acknowledge ${waiting.length.toLocaleString()} shown…`);
  const filtered = Object.values(filters).some(Boolean);
  setText(byId("none"), filtered ? "No alarm matches. Widen the filters." : "No alarm is active or unacknowledged.");
  byId("none").hidden = shown.length > 0;
  byId("more").hidden = matching.length <= limit;
  setText(byId("count"), summary(alarms, matching.length));
}

followFilters((given) => {
  [filters, limit] = [given, PAGE];
  draw();
});
followAlarms(
  (all) => {
    alarms = all;
    draw();
  },
  { hidden: true },
);
byId("acknowledge-shown").addEventListener("click", () => openAcknowledge(waiting));
byId("more").addEventListener("click", () => {
  limit += PAGE;
  draw();
});

// The hardware: bezel, lamps, display and keys. It shows what it is told and decides nothing.

import { el, setText } from "../dom.js";
import { Display } from "./display.js";
import { isHeld } from "./layout.js";

/** Each key's name, its face and, where the face is no word, what to call it. */
const CURSOR = [
  ["home", "Home"],
  ["up", "", "Up"],
  ["alarms", "Alarms"],
  ["left", "", "Left"],
  ["down", "", "Down"],
  ["right", "", "Right"],
];
const KEYPAD = [
  ...[..."789"].map((digit) => [digit, digit]),
  ["clear", "Clear"],
  ...[..."456"].map((digit) => [digit, digit]),
  ["erase", "Del"],
  ...[..."123"].map((digit) => [digit, digit]),
  ["enter", "Enter"],
  ["-", "±", "Change sign"],
  ["0", "0"],
  [".", ".", "Decimal point"],
];
/** @type {Record<string, string>} */
const LAMP_WORDS = { on: "lit", off: "dark", flashing: "flashing", doubt: "not known" };

/** F13 to F24 are Shift and F1 to F12. The rest take Control too. @param {number} number */
function shortcut(number) {
  return `${["", "Shift+", "Control+Shift+"][Math.floor((number - 1) / 12)]}F${((number - 1) % 12) + 1}`;
}

/** @param {string} name */
function lamp(name) {
  return el("span", { class: "led", role: "img", "data-lamp": name, "aria-label": name });
}

/** @param {string[]} key */
function padKey([name, face, spoken]) {
  return el("button", { type: "button", class: "key", "data-pad": name, "aria-label": spoken }, face);
}

/** @param {import("./layout.js").Key} key @param {boolean} mirror */
function functionKey(key, mirror) {
  const { number, label } = key;
  const attributes = { class: "key", "data-key": number, "data-held": isHeld(key) && !mirror };
  const button = { type: "button", "aria-keyshortcuts": shortcut(number), title: shortcut(number) };
  return el(
    mirror ? "div" : "button",
    mirror ? attributes : { ...attributes, ...button },
    el("span", { class: "name" }, `F${number} `),
    el("span", { class: "legend" }, label),
    (mirror || Boolean(key.led)) && lamp("LED"),
  );
}

export class Faceplate {
  #where = el("span", { class: "where" });
  #status = el("p", { class: "status", role: "status" });
  #lamps = { Online: lamp("Online"), Busy: lamp("Busy"), Alarm: lamp("Alarm") };

  /** @param {import("./layout.js").Layout} layout */
  constructor(layout) {
    const { keys, mirror, title } = layout;
    this.display = new Display(layout);
    this.keys = new Map(keys.map((key) => [key, functionKey(key, mirror)]));
    const lamps = Object.entries(this.#lamps)
      .slice(0, mirror ? 1 : 3)
      .map(([name, led]) => el("span", {}, led, el("span", { "aria-hidden": "true" }, name)));
    const group = (/** @type {string} */ label) => ({ role: "group", "aria-label": label });
    const across = keys.length > 18 ? 8 : keys.length > 8 ? 6 : 4;
    const functions = { class: "functions", "data-across": across, ...group("Function keys") };
    this.element = el(
      "div",
      { class: "panel", tabindex: -1, "data-mirror": mirror, ...group(title) },
      el("div", { class: "plate" }, el("strong", {}, title), el("span", { class: "lamps" }, ...lamps)),
      el("div", { class: "window" }, this.display.element, el("div", { class: "under" }, this.#status, this.#where)),
      el("div", functions, ...this.keys.values()),
      !mirror &&
        el(
          "div",
          { class: "pads" },
          el("div", { class: "cursors", ...group("Cursor keys") }, ...CURSOR.map(padKey)),
          el("div", { class: "keypad", ...group("Keypad") }, ...KEYPAD.map(padKey)),
        ),
    );
  }

  /** @param {string} where @param {{ text: string, trouble: boolean }} status */
  say(where, { text, trouble }) {
    setText(this.#where, where);
    setText(this.#status, text);
    this.#status.toggleAttribute("data-trouble", trouble);
  }

  /** @param {"Online" | "Busy" | "Alarm" | import("./layout.js").Key} which @param {string} state on, off, flashing or doubt. */
  light(which, state) {
    const led = typeof which === "string" ? this.#lamps[which] : this.keys.get(which)?.querySelector(".led");
    if (!(led instanceof HTMLElement) || led.dataset.state === state) return;
    led.dataset.state = state;
    led.ariaLabel = `${led.dataset.lamp} ${LAMP_WORDS[state]}`;
  }
}

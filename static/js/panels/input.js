// Mouse, touch and keyboard, as presses and releases. Whatever might lose a release lets every key go.

import { live } from "../live.js";
import { BOUNCE_MS, isHeld } from "./layout.js";

/** @typedef {import("./layout.js").Key} Key */

/** @type {Record<string, string>} */
const PAD_KEYS = {
  ArrowUp: "up",
  ArrowDown: "down",
  ArrowLeft: "left",
  ArrowRight: "right",
  PageUp: "up",
  PageDown: "down",
  Home: "home",
  End: "alarms",
  Enter: "enter",
  Escape: "clear",
  Delete: "clear",
  Backspace: "erase",
  ",": ".",
};
const REPEATING = ["up", "down", "erase"];

export class PanelInput {
  /** @type {Map<string | number, { button: Element, key?: Key }>} By a keyboard key's code, or a pointer's id. */
  #down = new Map();
  /** When Enter pressed a focused function key. Its bounce must not answer that key's question. */
  #pressedByEnter = -Infinity;
  #stop = new AbortController();
  #face;
  #controller;
  #redraw;

  /**
   * @param {import("./faceplate.js").Faceplate} face @param {import("./controller.js").Controller} controller
   * @param {Document | HTMLElement} keyboard Where typing counts as the panel's. @param {() => void} redraw
   */
  constructor(face, controller, keyboard, redraw) {
    this.#face = face;
    this.#controller = controller;
    this.#redraw = redraw;
    for (const [key, button] of face.keys) this.#wireKey(key, button);
    for (const button of face.element.querySelectorAll("[data-pad]"))
      this.#on(button, "click", (event) => this.#pad(button.getAttribute("data-pad") ?? "", event));
    this.#on(face.display.element, "click", (event) => controller.touch(face.display.cellAt(event)));
    // Focus left on a clicked key would have the keyboard's Enter press that key again.
    this.#on(face.element, "mousedown", (event) => {
      event.preventDefault();
      face.element.focus({ preventScroll: true });
    });
    this.#on(keyboard, "keydown", (event) => this.#keyDown(event));
    this.#on(window, "keyup", (event) => this.#up(event.code));
    for (const type of ["pointerup", "pointercancel"]) this.#on(window, type, (event) => this.#up(event.pointerId));
    for (const type of ["blur", "pagehide", "contextmenu"]) this.#on(window, type, (event) => this.#interrupt(event));
    this.#on(document, "visibilitychange", () => this.#letAllGo());
    this.#stop.signal.onabort = live.on("close", () => this.#letAllGo());
  }

  end() {
    this.#letAllGo();
    this.#stop.abort();
  }

  /** @param {EventTarget} target @param {string} type @param {(event: any) => unknown} listener */
  #on(target, type, listener) {
    const heard = (/** @type {Event} */ event) => {
      listener(event);
      this.#redraw();
    };
    target.addEventListener(type, heard, { signal: this.#stop.signal });
  }

  /** @param {Key} key @param {HTMLElement} button */
  #wireKey(key, button) {
    this.#on(button, "click", (event) => {
      if (isHeld(key) && event.detail) return; // With no detail it comes from a screen reader, and had no pointerdown.
      this.#press("click", key, button, event);
      this.#up("click");
    });
    if (!isHeld(key)) return;
    this.#on(button, "pointerdown", (event) => {
      // A finger is captured by what it lands on, and would never be seen to leave.
      if (event.target.hasPointerCapture(event.pointerId)) event.target.releasePointerCapture(event.pointerId);
      if (event.button === 0) this.#press(event.pointerId, key, button, event);
    });
    this.#on(button, "pointerleave", (event) => this.#up(event.pointerId));
  }

  /** @param {string | number} by @param {Key} key @param {Element} button @param {Event} event */
  #press(by, key, button, event) {
    if (!live.connected || [...this.#down.values()].some((held) => held.key === key)) return;
    this.#sink(by, button, key);
    this.#controller.press(key, event.timeStamp);
  }

  /** @param {string} name @param {Event} event */
  #pad(name, event) {
    if (live.connected) this.#controller.keypad(name, event.timeStamp);
  }

  /** @param {string | number} by @param {Element} button @param {Key} [key] */
  #sink(by, button, key) {
    this.#up(by);
    this.#down.set(by, { button, key });
    button.toggleAttribute("data-down", true);
  }

  /** @param {string | number} by */
  #up(by) {
    const held = this.#down.get(by);
    this.#down.delete(by);
    held?.button.removeAttribute("data-down");
    if (held?.key) this.#controller.release(held.key);
  }

  /** A long touch is how a key is held, not a call for the menu. @param {Event} event */
  #interrupt(event) {
    const onKey =
      event.type === "contextmenu" && event.target instanceof Element && event.target.closest(".panel .key");
    if (onKey) event.preventDefault();
    else this.#letAllGo();
  }

  #letAllGo() {
    for (const by of [...this.#down.keys()]) this.#up(by);
  }

  /** @param {KeyboardEvent} event */
  #keyDown(event) {
    const target = event.target instanceof Element ? event.target : document.body;
    if (event.altKey || event.metaKey || target.closest("input, select, textarea, dialog")) return;
    const button = this.#buttonFor(event, target);
    const name = button?.getAttribute("data-pad") ?? (/^[a-f]$/i.test(event.key) ? event.key.toUpperCase() : "");
    const [key] = [...this.#face.keys].find(([, each]) => each === button) ?? [];
    if (!key && (!name || event.ctrlKey)) return;
    event.preventDefault();
    if (event.repeat && !REPEATING.includes(name)) return;
    if (event.key === "Enter") {
      if (event.timeStamp - this.#pressedByEnter < BOUNCE_MS) return;
      if (key) this.#pressedByEnter = event.timeStamp;
    }
    if (key && button) return this.#press(event.code, key, button, event);
    if (button) this.#sink(event.code, button);
    this.#pad(name, event);
  }

  /** @param {KeyboardEvent} event @param {Element} target */
  #buttonFor({ key, shiftKey, ctrlKey }, target) {
    const find = (/** @type {string} */ selector) => this.#face.element.querySelector(selector);
    if (/^F\d+$/.test(key)) {
      const number = Number(key.slice(1)) + (shiftKey ? 12 : 0) + (ctrlKey ? 12 : 0);
      return ctrlKey && !shiftKey ? null : find(`[data-key="${number}"]`);
    }
    const focused = target.closest("a, button, summary");
    // Enter belongs to whatever has the focus, unless the panel is waiting for it.
    if (focused && (key === " " || (key === "Enter" && !this.#controller.awaitsEnter)))
      return this.#face.element.contains(focused) ? focused : null;
    return find(`[data-pad="${CSS.escape(PAD_KEYS[key] ?? key)}"]`);
  }
}

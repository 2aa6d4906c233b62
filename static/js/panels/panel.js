// One panel on a page: its faceplate, kept in step with its terminal or with the real panel that it mirrors.

import { live } from "../live.js";
import { Faceplate } from "./faceplate.js";
import { Hands } from "./hands.js";
import { ALARM_SCREEN, isPaging } from "./layout.js";
import { mirrorPicture, realKeyIsDown } from "./mirror.js";
import { messagePicture, offlinePicture } from "./pictures.js";
import { Readings } from "./readings.js";
import { Terminal } from "./terminal.js";

const REDRAW_MS = 100;

/** @param {boolean | null} lit */
const lampState = (lit) => (lit === null ? "doubt" : lit ? "on" : "off");

export class Panel {
  /** It has been renamed or deleted. */
  gone = false;
  #readings;
  #timer = setInterval(() => this.draw(), REDRAW_MS);
  #wasOffline = live.on("close", () => {
    this.#lost = true;
  });
  #lost = false;
  #ended = false;
  #link;
  #hands;

  /**
   * @param {import("./layout.js").Layout} layout
   * @param {import("./link.js").Link | null} link With none it is a preview, which takes the keyboard only when focused.
   * @param {number} [screen] The one to begin on.
   * @param {Panel} [earlier] The same panel before an edit, which has been ended.
   */
  constructor(layout, link, screen, earlier) {
    this.#readings = new Readings(layout, () => this.draw());
    this.layout = layout;
    this.#link = link;
    this.face = new Faceplate(layout);
    this.terminal =
      layout.mirror && link ? null : new Terminal(layout, this.#readings, link, screen, earlier?.terminal);
    const keyboard = link ? document : this.face.element;
    this.#hands = this.terminal && new Hands(this.face, this.terminal, keyboard, () => this.draw());
    this.draw();
  }

  end() {
    this.#ended = true;
    clearInterval(this.#timer);
    this.terminal?.interrupt("Panel was edited.");
    this.#hands?.end();
    this.#link?.end();
    this.#readings.follow([]);
    for (const end of [this.#wasOffline, ...(this.terminal?.endings ?? [])]) end();
  }

  draw() {
    if (this.#ended) return;
    const { face, layout, terminal } = this;
    const picture = terminal?.picture() ?? mirrorPicture(layout, this.#readings);
    const waiting = this.#lost ? offlinePicture(layout) : messagePicture(layout, "CONNECTING");
    if (!live.connected) face.display.draw(waiting);
    else face.display.draw(this.gone ? messagePicture(layout, "PANEL RENAMED\nOR DELETED") : picture);
    face.element.toggleAttribute("data-offline", !live.connected);
    face.element.toggleAttribute("data-ready", live.connected && this.#link?.operator !== null);
    face.light("Online", live.connected ? "on" : "doubt");
    for (const [key, button] of face.keys) this.#drawKey(key, button);
    if (terminal) this.#drawTerminal(terminal);
    else face.say(this.#where(this.#readings.number(layout.points.screen)), { text: "Mirror", trouble: false });
  }

  /** @param {Terminal} terminal */
  #drawTerminal({ notices, alarms, hint, number }) {
    this.face.light("Busy", notices.busy ? "on" : "off");
    this.face.light("Alarm", live.connected ? alarms.lamp : "doubt");
    const idle = hint || (this.#link?.operator === false ? "View only" : "");
    this.face.say(this.#where(number), notices.status.text ? notices.status : { text: idle, trouble: false });
  }

  /** @param {import("./layout.js").Key} key @param {HTMLElement} button */
  #drawKey(key, button) {
    const value = this.#readings.number(key.led);
    const lit = value === null ? null : key.led_value === null ? value !== 0 : value === key.led_value;
    const down = this.terminal ? null : realKeyIsDown(this.layout, key, this.#readings);
    this.face.light(key, lampState(key.led ? lit : down));
    if (!this.terminal) button.toggleAttribute("data-down", Boolean(down));
    else {
      const barred = String(!live.connected || (this.#link?.operator === false && !isPaging(key)));
      if (button.ariaDisabled !== barred) button.ariaDisabled = barred;
    }
  }

  /** @param {number | null} number */
  #where(number) {
    const label = this.layout.screens.find((screen) => screen.number === number)?.label;
    if (number === ALARM_SCREEN) return "Alarms";
    return number ? `Screen ${number}${label ? ` · ${label}` : ""}` : "";
  }
}

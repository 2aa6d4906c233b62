// What a panel has to say besides its screens: how its controls went, and passing messages.

import { api, OutcomeUnknown, words } from "../api.js";
import { live } from "../live.js";
import { BOUNCE_MS } from "./layout.js";
import { messagePicture, PAGE_MS, wrap } from "./render.js";

const PASSING = ["time_sync", "freeze_interval"];
const LEAST_MS = { problem: 5000, passing: 3000 };
const STATUS_MS = 15_000;
/** @type {Record<string, string>} */
const HEADINGS = { failed: "FAILED", unknown: "OUTCOME UNKNOWN", expired: "NOT SENT", cancelled: "NOT SENT" };

export class Notices {
  /** @type {{ text: string, since: number, until: number } | null} */
  #message = null;
  #status = { text: "", trouble: false, until: 0 };
  /** @type {Set<number>} Controls with no outcome yet. */
  #awaited = new Set();
  #asking = 0;
  #expiredAt = -Infinity;
  #layout;

  /** @param {import("./layout.js").Layout} layout */
  constructor(layout) {
    this.#layout = layout;
  }

  /**
   * It outlives an edit of its panel, so that no outcome is lost. Gives what ends each subscription.
   * @param {import("./layout.js").Layout} layout @param {() => boolean} idle Whether a passing message may interrupt.
   */
  listen(layout, idle) {
    this.#layout = layout;
    return [
      live.on("control", (control) => this.#awaited.has(control.id) && this.#hear(control)),
      live.on("event", ({ event }) => {
        if (event.site === layout.site && PASSING.includes(event.kind) && idle() && !this.#message)
          this.pass(event.text);
      }),
      live.on("close", () => {
        if (this.#awaited.size) this.#unknown("The connection was lost.");
      }),
      live.on("resync", () => this.#catchUp()),
    ];
  }

  get busy() {
    return this.#asking + this.#awaited.size > 0;
  }

  /** The line under the display. Trouble stays there until the next thing is done. */
  get status() {
    return this.#status.trouble || performance.now() < this.#status.until ? this.#status : { text: "", trouble: false };
  }

  picture() {
    const now = performance.now();
    if (this.#message && now > this.#message.until) {
      this.#message = null;
      this.#expiredAt = now;
    }
    return this.#message && messagePicture(this.#layout, this.#message.text, now - this.#message.since);
  }

  /** A message has only just left by itself, so a key pressed now was meant for it. @param {number} when */
  justExpired(when) {
    return when - this.#expiredAt < BOUNCE_MS;
  }

  /** False if there was no message on the display. */
  dismiss() {
    const showing = Boolean(this.#message);
    this.#message = null;
    this.#status.trouble = false;
    this.#status.until = 0;
    return showing;
  }

  /** @param {string} text */
  pass(text) {
    this.#put(text, LEAST_MS.passing);
  }

  /** @param {string} text */
  problem(text) {
    this.#put(text, LEAST_MS.problem);
    this.#note(text.replaceAll("\n", " "), true);
  }

  /** Under the display only, which is needed for something else. @param {string} text */
  remark(text) {
    this.#note(text.replaceAll("\n", " "), true);
  }

  /** False if it was refused. @param {Promise<any>} asking Gives a control, or nothing. */
  async follow(asking) {
    this.#asking++;
    try {
      const control = await asking;
      if (control) this.#hear(control);
      return true;
    } catch (error) {
      if (!(error instanceof OutcomeUnknown)) {
        this.problem(words(error));
        return false;
      }
      this.#unknown(error.reason);
      return true;
    } finally {
      this.#asking--;
    }
  }

  /** @param {string} cause */
  #unknown(cause) {
    this.#put(`${HEADINGS.unknown}\nSee Events.`, LEAST_MS.problem);
    this.#note(`${cause} The outcome is not known. See Events before trying again.`, true);
  }

  /** An outcome may have been announced while the page could not hear. */
  async #catchUp() {
    for (const id of [...this.#awaited]) {
      const control = await api(`controls/${id}`).catch(() => null);
      if (!this.#awaited.has(id)) continue;
      if (control) this.#hear(control);
      else {
        this.#awaited.delete(id);
        this.#unknown("The server did not say how it ended.");
      }
    }
  }

  /** @param {{ id: number, state: string, what: string, cause: string, agrees: boolean | null }} control */
  #hear({ id, state, what, cause, agrees }) {
    if (state === "sent") this.#awaited.add(id);
    else this.#awaited.delete(id);
    const heading = HEADINGS[state] ?? (agrees === false ? "CHECK THE VALUE" : "");
    if (heading) this.#put(`${heading}\n${cause}`, LEAST_MS.problem);
    this.#note(
      `${what}: ${state === "unknown" ? "the outcome is not known" : state}. ${cause}`.trim(),
      Boolean(heading),
    );
  }

  /** @param {string} text @param {number} least */
  #put(text, least) {
    const since = performance.now();
    const pages = Math.ceil(wrap(text, this.#layout.columns).length / this.#layout.rows);
    this.#message = { text, since, until: since + Math.max(pages * PAGE_MS, least) };
  }

  /** @param {string} text @param {boolean} trouble */
  #note(text, trouble) {
    this.#status = { text, trouble, until: performance.now() + STATUS_MS };
  }
}

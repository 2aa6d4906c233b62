// A panel as the server describes it, and the picture that its display shows.

/**
 * @typedef {object} Field
 * @property {"decimal" | "hex" | "binary" | "text" | "bar" | "clock" | "date" | "broken"} format
 * @property {number} row
 * @property {number} column
 * @property {number} width
 * @property {number} places
 * @property {boolean} edit
 * @property {[number, number] | null} range
 * @property {string} [point]
 * @property {string} [title]
 * @property {number | null} [min]
 * @property {number | null} [max]
 * @property {number | null} [step]
 * @property {Record<string, string>} [states]
 *
 * @typedef {{ number: number, label: string, lines: string[], fields: Field[] }} Screen
 *
 * @typedef {object} Key
 * @property {number} number
 * @property {string} label
 * @property {string} action
 * @property {boolean} confirm
 * @property {number | null} screen
 * @property {string | null} led
 * @property {number | null} led_value
 * @property {string | null} state
 * @property {string} does Its control in words. Empty if it has none, or if that depends on the present value.
 * @property {KeyPoint | null} point The one that it works.
 *
 * @typedef {Pick<import("../plant.js").Point, "ref" | "title" | "unit" | "step" | "min" | "max" | "states">} KeyPoint
 *
 * @typedef {object} Layout
 * @property {string} id
 * @property {string} version
 * @property {string} title
 * @property {string} site
 * @property {string} zone
 * @property {number} rows
 * @property {number} columns
 * @property {string} look
 * @property {boolean} mirror
 * @property {string | null} trigger
 * @property {number | null} trigger_screen
 * @property {string[]} alarms_of
 * @property {{ screen?: string, keys?: string, status?: string }} points
 * @property {Record<string, string>} statuses
 * @property {Record<string, number>} meanings Of each point that it uses, when it was laid out.
 * @property {Screen[]} screens
 * @property {Key[]} keys
 *
 * @typedef {{ row: number, column: number, width: number, kind: "inverse" | "underline" | "cursor" }} Mark
 * @typedef {{ lines: string[], marks?: Mark[] }} Picture
 */

export const ALARM_SCREEN = 1000;
/** A second press within this time is the other half of a double tap. */
export const BOUNCE_MS = 500;

/** Whether it acts for as long as it is down, and so on being touched. The others act on a click. @param {Key} key */
export function isHeld(key) {
  return key.action === "momentary" || key.action === "none";
}

/** Whether it only changes what this browser shows. @param {Key} key */
export function isPaging(key) {
  return key.action === "screen" || key.action === "alarms";
}

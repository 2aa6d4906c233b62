// The alarm history page.

import { query } from "../api.js";
import { byId, el, setText } from "../dom.js";
import { formatName, formatShown, parseClock } from "../format.js";
import { zoneOf } from "../plant.js";
import { keepFetching } from "./fetching.js";
import { followFilters, linksOf, whenOf } from "./filters.js";
import { alarmMark } from "./store.js";

const PAGE = 200;
const MOST = 5000;
const COUNT_TO = 10_000;
/** @type {Record<string, string>} */
let asked = {};
let limit = PAGE;

/** @param {any} line */
function drawLine(line) {
  const remark = [line.user, line.comment].filter(Boolean).join(": ");
  const action = () => [formatName(line.action), el("div", { class: "note" }, remark)];
  return el(
    "tr",
    { "data-action": line.action },
    el("td", { class: "mark" }, alarmMark(line)),
    el("td", { class: "when" }, ...whenOf(line.time, line.ref)),
    el("td", { class: "prose" }, el("strong", { class: "narrow-only" }, ...action()), line.message, linksOf(line)),
    el("td", { class: "prose wide-only" }, ...action()),
  );
}

/** @type {Map<number, HTMLElement>} */
let drawn = new Map();

/** @param {{ items: any[], count: number, count_exact: boolean }} found */
function draw(found) {
  const { items, count } = found;
  drawn = new Map(items.map((line) => [line.id, drawn.get(line.id) ?? drawLine(line)]));
  byId("lines").replaceChildren(...drawn.values());
  byId("none").hidden = count > 0;
  byId("older").hidden = items.length >= Math.min(count, MOST);
  setText(byId("count"), formatShown(found));
}

const load = keepFetching(() => `alarm-history?${query({ ...asked, limit, count_to: COUNT_TO })}`, draw, 300);

followFilters((filters) => {
  const instant = (/** @type {string} */ text) => text && new Date(parseClock(text, zoneOf(filters.ref))).toISOString();
  [asked, limit] = [{ ...filters, start: instant(filters.start), end: instant(filters.end) }, PAGE];
  byId("export").setAttribute("href", `/api/v1/alarm-history.csv?${query(asked)}`);
  load();
});
byId("older").addEventListener("click", () => {
  limit = Math.min(2 * limit, MOST);
  load();
});

// The trend as a table, a page at a time.

import { api } from "../api.js";
import { byId, el } from "../dom.js";
import { formatName } from "../format.js";
import { formatMean, formatShare, swatch } from "./legend.js";
import { iso, selection } from "./view.js";

/** @typedef {import("./pen.js").Pen} Pen @typedef {{ ref: string, statistic: string }} Column */

const PAGE = 500;
const PERIOD_LENGTH = { hour: 16, day: 10, month: 7 };
let asking = new AbortController();

/** A longer table is left as it is while the trend is live, or its reader would lose their place. */
export const isOnePage = () => byId("rows").childElementCount < PAGE && !byId("rows").hasAttribute("aria-busy");

/** Those chosen, or else the ones that suit the pens. @param {import("./view.js").View} view @param {Pen[]} pens */
export function statisticsOf(view, pens) {
  if (view.statistics.length) return view.statistics;
  return ["mean", "min", "max", ...(pens.some((pen) => pen.point.archive) ? ["sum"] : []), "coverage"];
}

/** @param {Pen[]} pens @param {number} start @param {number} end @param {string} by @param {string[]} statistics */
export function tableQuery(pens, start, end, by, statistics) {
  const asked = selection(
    pens.map((pen) => pen.ref),
    start,
    end,
  );
  asked.set("by", by);
  for (const each of by === "raw" ? [] : statistics) asked.append("statistic", each);
  return asked;
}

/** @param {Pen[]} pens @param {URLSearchParams} asked @param {(error: unknown) => void} complain @param {boolean} [further] Add to the rows shown. */
export async function showTable(pens, asked, complain, further = false) {
  asking.abort();
  asking = new AbortController();
  const { signal } = asking;
  const [more, body, by] = [byId("more"), byId("rows"), asked.get("by") ?? "raw"];
  more.hidden = true;
  body.setAttribute("aria-busy", "true");
  try {
    /** @type {{ columns: Column[], items: any[], next: number | null }} */
    const { columns, items, next } = await api(`trend-table?${asked}&limit=${PAGE}`, { signal });
    const penOf = (/** @type {Column} */ column) => /** @type {Pen} */ (pens.find((pen) => pen.ref === column.ref));
    if (!further) body.replaceChildren();
    byId("headings").replaceChildren(...headings(pens, columns, by));
    for (const row of items) {
      const cells = columns.map((column, at) => cell(penOf(column), column.statistic, row.values[at]));
      body.append(el("tr", {}, el("th", { scope: "row", class: "nowrap" }, ...timeOf(row, by)), ...cells));
    }
    byId("no-rows").hidden = body.childElementCount > 0;
    more.hidden = next === null;
    more.onclick = () => {
      asked.set("start", iso(next ?? 0));
      showTable(pens, asked, complain, true);
    };
  } catch (error) {
    if (signal.aborted) return;
    more.hidden = !further;
    if (!further) body.replaceChildren();
    complain(error);
  }
  body.removeAttribute("aria-busy");
}

/** @param {Pen[]} pens @param {Column[]} columns @param {string} by */
function headings(pens, columns, by) {
  const titles = pens.map((pen) =>
    el(
      "th",
      { scope: "colgroup", colspan: columns.length / pens.length, class: "number pen-heading" },
      swatch(pen),
      pen.point.unit ? `${pen.title} (${pen.point.unit})` : pen.title,
    ),
  );
  const time = el("th", { scope: "col", rowspan: by === "raw" ? 1 : 2 }, by === "raw" ? "Time" : formatName(by));
  const statistics = columns.map((column) => el("th", { scope: "col", class: "number" }, formatName(column.statistic)));
  return [el("tr", {}, time, ...titles), ...(by === "raw" ? [] : [el("tr", {}, ...statistics)])];
}

/** The server gives times on the site's clock. @param {{ time: string, zone: string, hours?: number, simulated: boolean }} row @param {string} by */
function timeOf({ time, zone, hours, simulated }, by) {
  const text = time.slice(0, PERIOD_LENGTH[/** @type {"hour"} */ (by)] ?? 23).replace("T", " ");
  const note = by === "day" ? hours !== 24 && `${hours} hours` : by !== "month" && zone;
  return [text, " ", el("span", { class: "note" }, [note, simulated && "simulated"].filter(Boolean).join(", "))];
}

/** @param {Pen} pen @param {string} statistic @param {number | string | null} value */
function cell(pen, statistic, value) {
  const doubt = (/** @type {string} */ text) =>
    el("td", { class: "number" }, el("span", { class: "doubt-mark" }, text));
  if (value === "gap" || (statistic === "coverage" && value === 0)) return doubt("gap");
  if (typeof value === "string") return el("td", { class: "number" }, value);
  if (value === null) return el("td", { class: "number muted" }, statistic === "value" ? "" : "—");
  if (statistic === "coverage") return value < 100 ? doubt(formatShare(value)) : el("td", { class: "number" }, "100 %");
  const text =
    statistic === "mean" ? formatMean(pen, value) : statistic === "sum" ? pen.number(value) : pen.words(value);
  return el("td", { class: "number" }, text);
}

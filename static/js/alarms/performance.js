// The alarm performance page: the operator's load against the guide figures of ISA-18.2.

import { query } from "../api.js";
import { byId, el, setText } from "../dom.js";
import { formatAge, formatName, formatTime } from "../format.js";
import { live } from "../live.js";
import { zoneOf } from "../plant.js";
import { keepFetching } from "./fetching.js";
import { followFilters, linksOf } from "./filters.js";
import { alarmMark, PRIORITIES } from "./store.js";

const PERIOD_MS = 600_000;
const MOST_BARS = 150;
/** @type {Record<string, string>} */
let filters = {};

/** @param {number} number */
const figure = (number) => number.toLocaleString(undefined, { maximumFractionDigits: number < 1 ? 2 : 1 });

/** @param {any} found */
function drawMeasures(found) {
  const { guide } = found;
  /** @type {[string, string, string, boolean][]} */
  const measures = [
    [
      "Alarms per 10 minutes",
      figure(found.average),
      `About ${guide.average}, at most ${guide.average_most}`,
      found.average > guide.average_most,
    ],
    ["Most in 10 minutes", figure(found.peak), `${guide.peak} or fewer`, found.peak > guide.peak],
    [
      "Periods with more than 10",
      `${figure(found.overloaded_percent)}%`,
      `Under ${guide.overloaded_percent}%`,
      found.overloaded_percent >= guide.overloaded_percent,
    ],
    [
      `Time in flood (${found.flood_minutes} min)`,
      `${figure(found.flood_percent)}%`,
      `Under ${guide.flood_percent}%`,
      found.flood_percent >= guide.flood_percent,
    ],
    // With few alarms the ten worst are most of them, and that is no fault.
    [
      "Share of the ten worst",
      `${figure(found.worst_percent)}%`,
      `Up to ${guide.worst_percent}%, unless there are few`,
      found.worst_percent > guide.worst_percent && found.average > guide.average,
    ],
    [
      "Standing over 24 hours",
      figure(found.standing.length),
      `Fewer than ${guide.standing}`,
      found.standing.length >= guide.standing,
    ],
    ["Chattering now", figure(found.chattering), "None", found.chattering > guide.chattering],
    ["Shelved or out of service", figure(found.shelved + found.out_of_service), "Review each shift", false],
  ];
  byId("measures").replaceChildren(
    ...measures.map(([name, value, aim, over]) =>
      el(
        "div",
        { class: "card alarm-measure", "data-over": over },
        el("div", { class: "note" }, name),
        el("div", { class: "row" }, el("strong", {}, value), over && el("span", { class: "over" }, "▲ Over the guide")),
        el("div", { class: "note" }, `Guide: ${aim}`),
      ),
    ),
  );
}

/** Over a long range, a bar is the worst of its periods, so that no flood is averaged away. @param {any} found */
function drawChart({ counts, floods, guide, peak, start, end, total }) {
  const [each, height, zone] = [
    Math.ceil(counts.length / MOST_BARS),
    Math.max(peak, guide.peak) * 1.1,
    zoneOf(filters.ref),
  ];
  const flooded = new Set(floods.map((/** @type {number} */ period) => Math.floor(period / each)));
  const bars = Array.from({ length: Math.ceil(counts.length / each) }, (_, at) => {
    const count = Math.max(...counts.slice(at * each, (at + 1) * each));
    const title = `${formatTime(Date.parse(start) + at * each * PERIOD_MS, zone)}: ${count}`;
    const bar = el("span", { class: "bar-of-alarms", "data-flood": flooded.has(at), title });
    bar.style.height = count ? `max(${(100 * count) / height}%, 2px)` : "0";
    return bar;
  });
  const limits = [[guide.peak, "Flood: over"], ...(height < 60 ? [[guide.average_most, "Manageable:"]] : [])];
  const lines = limits.map(([count, name]) => {
    const line = el("span", { class: "guide-line note" }, el("span", {}, `${name} ${count}`));
    line.style.bottom = `${(100 * count) / height}%`;
    return line;
  });
  byId("chart").replaceChildren(...bars, ...lines);
  const summary = `${total.toLocaleString()} in all, and at most ${peak.toLocaleString()} in 10 minutes.`;
  byId("chart").setAttribute("aria-label", summary);
  setText(
    byId("total"),
    each > 1 ? `${summary} A bar is the worst 10 minutes of ${formatAge(each * PERIOD_MS)}.` : summary,
  );
  setText(byId("from"), formatTime(start, zone));
  setText(byId("until"), formatTime(end, zone));
}

/** @param {string} id @param {any[]} alarms @param {(alarm: any) => string[]} numbers */
function drawTable(id, alarms, numbers) {
  const rows = alarms.map((alarm) =>
    el(
      "tr",
      {},
      el("td", { class: "mark" }, alarmMark(alarm)),
      el("td", { class: "prose" }, alarm.message, linksOf(alarm)),
      ...numbers(alarm).map((text) => el("td", { class: "number nowrap" }, text)),
    ),
  );
  byId(id).replaceChildren(...rows);
  byId(`no-${id}`).hidden = rows.length > 0;
}

/** @param {any} found */
function draw(found) {
  drawMeasures(found);
  drawChart(found);
  drawTable("worst", found.worst, (alarm) => [figure(alarm.count), `${figure(alarm.percent)}%`]);
  drawTable("standing", found.standing, (alarm) => [formatAge(live.now() - Date.parse(alarm.time))]);
  const mix = PRIORITIES.map((priority, at) =>
    el(
      "tr",
      {},
      el("th", { scope: "row" }, alarmMark({ priority, rank: at + 1 }), ` ${formatName(priority)}`),
      el("td", { class: "number" }, `${figure(found.priority_percent[priority])}%`),
      el("td", { class: "number" }, `${at ? "About" : "Under"} ${found.guide.priority_percent[priority]}%`),
    ),
  );
  byId("mix").replaceChildren(...mix);
}

function path() {
  const start = new Date(live.now() - Number(filters.hours || 24) * 3600_000).toISOString();
  return `alarm-performance?${query({ ref: filters.ref, start })}`;
}

const load = keepFetching(path, draw, 2000);
followFilters((given) => {
  filters = given;
  load();
});
setInterval(load, 60_000);

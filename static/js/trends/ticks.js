// The time axis, on the site's clock. uPlot's own goes through the browser's zone, and stumbles where that one changes.

import { clockParts, parseClock } from "../format.js";
import { DAY, HOUR, MINUTE } from "./view.js";

const MONTH = 30 * DAY;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * 1000, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14].map((count) => count * DAY),
  ...[1, 2, 3, 6, 12, 24, 60, 120].map((count) => count * MONTH),
].sort((a, b) => a - b);

/** What the zone's clock reads, as if it were UTC. @param {number} time @param {string} zone */
function wall(time, zone) {
  const parts = clockParts(time, zone);
  return Date.parse(`${parts.date}T${parts.time}Z`);
}

/** @param {number} reading @param {string} zone */
const moment = (reading, zone) => parseClock(new Date(reading).toISOString().slice(0, 19), zone);

/** How long ago the clock read the same, some days back: not always a multiple of 24 h. @param {number} time @param {number} days @param {string} zone */
export function daysBack(time, days, zone) {
  return Math.floor(time / 1000) * 1000 - moment(wall(time, zone) - days * DAY, zone);
}

/** Round times and their labels. @param {number} start @param {number} end @param {number} room How many fit. @param {string} zone */
export function timeTicks(start, end, room, zone) {
  const step = STEPS.find((each) => (end - start) / each <= room) ?? STEPS[STEPS.length - 1];
  const times = candidates(start, end, step, zone).filter((time) => time >= start && time <= end);
  let before = "";
  const labels = times.map((time) => {
    const parts = clockParts(time, zone);
    const [year, month, day] = parts.date.split("-").map(Number);
    const [date, weekday] = [`${day} ${MONTHS[month - 1]}`, WEEKDAYS[new Date(parts.date).getUTCDay()]];
    const [label, context] =
      step >= MONTH
        ? [MONTHS[month - 1], String(year)]
        : step >= DAY
          ? [`${weekday} ${date}`, String(year)]
          : [parts.time.slice(0, step < MINUTE ? 8 : 5), `${date} ${parts.zone}`];
    const text = context === before ? label : `${label}\n${context}`;
    before = context;
    return text;
  });
  return { times, labels };
}

/** @param {number} start @param {number} end @param {number} step @param {string} zone */
function candidates(start, end, step, zone) {
  const [first, last, times] = [wall(start, zone), wall(end, zone), /** @type {number[]} */ ([])];
  if (step <= HOUR) {
    // Evenly in real time, so that the repeated hour gets its ticks twice.
    for (let time = Math.floor(start / 1000) * 1000 - (first % step); time <= end; time += step) times.push(time);
  } else if (step < MONTH) {
    const monday = step >= 7 * DAY ? 4 * DAY : 0;
    for (let reading = first - ((first - monday) % step); reading <= last; reading += step) {
      const time = moment(reading, zone);
      if (step >= DAY || wall(time, zone) === reading) times.push(time);
    }
  } else {
    const year = new Date(first).getUTCFullYear();
    for (let month = 0; Date.UTC(year, month) <= last; month += step / MONTH) {
      times.push(moment(Date.UTC(year, month), zone));
    }
  }
  return times;
}

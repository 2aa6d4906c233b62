// Values and times as words.

/** @typedef {Pick<import("./plant.js").Point, "type" | "states" | "decimals">} Shape */

/** Without its unit. @param {Shape} point @param {import("./live.js").Value} value */
export function formatValue(point, value) {
  if (value === null) return "—";
  if (typeof value === "string") return value;
  if (point.type === "bool") return point.states[Number(value)] ?? (value ? "On" : "Off");
  const label = point.states[Number(value)];
  if (label !== undefined) return `${label} (${value})`;
  return formatNumber(Number(value), point.decimals, point.type.startsWith("float"));
}

/**
 * With no decimals given, a measurement gets about five digits, so that they do not jump.
 * @param {number} number @param {number | null} decimals @param {boolean} [measured]
 */
export function formatNumber(number, decimals, measured = true) {
  const size = Math.abs(number);
  if (decimals !== null) return number.toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
  if (!measured) return String(number);
  if (size !== 0 && (size < 0.001 || size >= 1e15)) return number.toExponential(3);
  return number.toFixed(size >= 10000 ? 0 : size >= 1000 ? 1 : size >= 1 || size === 0 ? 2 : 4);
}

/** How much of a list is on show: "200 of over 10,000". @param {{ items: unknown[], count: number, count_exact: boolean }} found */
export function formatShown({ items, count, count_exact }) {
  if (!count) return "";
  return `${items.length.toLocaleString()} of ${count_exact ? "" : "over "}${count.toLocaleString()}`;
}

/** @param {number} ms */
export function formatAge(ms) {
  const seconds = Math.max(Math.floor(ms / 1000), 0);
  if (seconds < 120) return `${seconds} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86400)} d`;
}

/** @type {Map<string, Intl.DateTimeFormat>} */
const formats = new Map();

/** A moment on a zone's clock: 2026-11-01, 01:30:00, CDT. @param {number | string} time In ms, or ISO 8601. @param {string} zone */
export function clockParts(time, zone) {
  const format =
    formats.get(zone) ??
    new Intl.DateTimeFormat("en-US", {
      timeZone: zone,
      timeZoneName: "short",
      hourCycle: "h23",
      year: "numeric",
      ...Object.fromEntries(["month", "day", "hour", "minute", "second"].map((part) => [part, "2-digit"])),
    });
  formats.set(zone, format);
  const part = Object.fromEntries(format.formatToParts(new Date(time)).map(({ type, value }) => [type, value]));
  return {
    date: `${part.year.padStart(4, "0")}-${part.month}-${part.day}`,
    time: `${part.hour}:${part.minute}:${part.second}`,
    zone: part.timeZoneName,
  };
}

/** The zone's name tells the repeated hour's two halves apart. @param {number | string} time @param {string} zone */
export function formatTime(time, zone) {
  return Object.values(clockParts(time, zone)).join(" ");
}

/** The moment in ms at which a zone's clock reads a datetime-local input's value. @param {string} text @param {string} zone */
export function parseClock(text, zone) {
  const wanted = Date.parse(`${text}Z`);
  let time = wanted;
  for (let round = 0; round < 2; round++) {
    const shown = clockParts(time, zone);
    time += wanted - Date.parse(`${shown.date}T${shown.time}Z`);
  }
  return time;
}

/** "time_sync" as "Time sync". @param {string} name */
export function formatName(name) {
  return name.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());
}

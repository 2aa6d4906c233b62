// The system page. It asks over HTTP, so that it still says what is wrong when the socket cannot.
import { api, words } from "./api.js";
import { byId, el, setText } from "./dom.js";
import { formatAge, formatTime } from "./format.js";
import { zoneOf } from "./plant.js";
import { stateWord } from "./ports.js";

const EVERY_MS = 2000;
const PATIENCE_MS = 10000;
const BEHIND_SECONDS = 30;
const UNKNOWN = "Not known just now";

/** @typedef {Record<string, any>} Facts */
/** @typedef {string | Node} Content */

/** @type {Facts[]} */
let earlier = [];

/** @param {number | undefined} bytes */
function size(bytes) {
  if (bytes === undefined) return "";
  const power = Math.min(Math.max(Math.floor(Math.log10(Math.abs(bytes) || 1) / 3), 1), 4);
  const number = bytes / 1000 ** power;
  return `${number.toFixed(Math.abs(number) < 10 ? 1 : 0)} ${["kB", "MB", "GB", "TB"][power - 1]}`;
}

/** @param {Content} content @param {boolean} [amiss] */
function mark(content, amiss = true) {
  return amiss ? el("span", { class: "amiss" }, content) : content;
}

/** Only what has changed is replaced, so that focus and selected text stay. @param {string} id @param {Node[]} nodes */
function fill(id, nodes) {
  const parent = byId(id);
  while (parent.childNodes.length > nodes.length) parent.lastChild?.remove();
  nodes.forEach((node, place) => {
    const old = parent.childNodes[place];
    if (!old) parent.append(node);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  });
}

/** @param {string} id @param {Content[][] | null} rows */
function pairs(id, rows) {
  const nodes = (rows ?? [[UNKNOWN, ""]]).flatMap(([name, value]) => [el("dt", {}, name), el("dd", {}, value)]);
  fill(id, nodes);
}

/** @param {string} id @param {Facts[] | null} items @param {(item: Facts) => Content[]} cells */
function table(id, items, cells) {
  const headings = [...(byId(id).parentElement?.querySelectorAll("thead th") ?? [])];
  const rows = (items ?? []).map((item) =>
    el("tr", {}, ...cells(item).map((cell, place) => el("td", { class: headings[place].className }, cell))),
  );
  const nothing = el("td", { colspan: String(headings.length), class: "muted" }, items ? "None" : UNKNOWN);
  fill(id, rows.length ? rows : [el("tr", {}, nothing)]);
}

/** @param {string | null} lease "host pid" */
function holder(lease) {
  return lease ? lease.replace(/ (\d+)$/, " ($1)") : "Nobody";
}

/** @param {Facts} process */
function load(process) {
  const before = earlier.find((each) => each.host === process.host && each.pid === process.pid);
  const [cpu, age] = [process.cpu - (before?.cpu ?? 0), process.age - (before?.age ?? 0)];
  return age > 0 ? `${((100 * cpu) / age).toFixed(0)} %` : "";
}

/** @param {Facts} disk */
function diskPairs(disk) {
  const used = String(1 - disk.free / disk.size);
  const bar = el("meter", { value: used, "aria-label": `Used on ${disk.host}` });
  return [
    [disk.host, mark(`${size(disk.free)} free of ${size(disk.size)}`, disk.low)],
    ["Used", el("span", {}, bar, `${(100 * Number(used)).toFixed(0)} %`)],
    ["Data directory", disk.path],
  ];
}

/** @param {Facts} system */
function showCards({ disks, backlogs, database, redis, backups, time }) {
  pairs("disks", disks?.flatMap(diskPairs) ?? null);
  pairs(
    "backlogs",
    backlogs && [
      ...Object.entries(backlogs.readers).map(([name, seconds]) => [
        `Readings for the ${name}`,
        mark(`${seconds.toFixed(1)} s behind`, seconds > BEHIND_SECONDS),
      ]),
      ["Jobs waiting", String(backlogs.jobs)],
      ["Notices waiting", String(database?.notices ?? UNKNOWN)],
      ["Times readings were lost", mark(String(backlogs.overflows), backlogs.overflows > 0)],
    ],
  );
  pairs("storage", [
    [database?.kind ?? "Database", database ? size(database.size) : UNKNOWN],
    ["Samples", database?.samples.toLocaleString("en") ?? UNKNOWN],
    ["History's growth", database?.daily_growth == null ? "Not measured yet" : `${size(database.daily_growth)} a day`],
    [redis?.embedded ? "Embedded Valkey" : "Redis", redis ? `${size(redis.memory)} of memory` : UNKNOWN],
  ]);
  const overdue = backups.hours > 0 && time - backups.last > 1.5 * 3600e3 * backups.hours;
  pairs("backups", [
    ["Schedule", backups.hours ? `Every ${backups.hours} h` : "None"],
    ["Newest", mark(backups.last ? formatTime(backups.last, zoneOf()) : "None", overdue)],
    ["Kept", String(backups.kept)],
    ["Folder", backups.folder],
  ]);
}

/** @param {Facts} system */
function showTables({ processes, services, ports }) {
  table("processes", processes, (each) => [
    each.role,
    each.host,
    String(each.pid),
    each.age === undefined ? "" : formatAge(each.age * 1000),
    load(each),
    size(each.memory),
    String(each.descriptors ?? ""),
  ]);
  earlier = processes ?? [];
  table("services", services, (each) => [
    each.name,
    each.role,
    holder(each.lease),
    each.trouble ? mark(each.trouble) : "Working",
  ]);
  table("ports", ports, (each) => [
    el("a", { href: `/ports/${each.ref}/` }, each.ref),
    holder(each.lease),
    mark(stateWord(each.state), !["running", "disabled"].includes(each.state)),
    each.cause,
  ]);
}

/** @param {string} trouble @param {boolean} stale */
function showVerdict(trouble, stale) {
  setText(byId("verdict"), trouble || "Every part of Longline is working.");
  byId("verdict").className = trouble ? "problem" : "card";
  byId("figures").classList.toggle("stale", stale);
}

async function refresh() {
  try {
    const system = await api("system", { signal: AbortSignal.timeout(PATIENCE_MS) });
    const failing = Object.entries(system.parts).filter(([, state]) => state !== "ok");
    setText(byId("version"), `Longline ${system.version}`);
    showVerdict(failing.map(([part, state]) => `${part[0].toUpperCase()}${part.slice(1)}: ${state}.`).join(" "), false);
    showCards(system);
    showTables(system);
  } catch (error) {
    showVerdict(`These figures are out of date. ${words(error)}`, true);
  }
  setTimeout(refresh, EVERY_MS);
}

refresh();

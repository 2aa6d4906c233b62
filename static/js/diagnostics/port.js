// A port's page: its lights, figures and buttons.

import { api, words } from "../api.js";
import { byId, el, explain, openDialog, setText } from "../dom.js";
import { formatTime } from "../format.js";
import { live } from "../live.js";
import { zoneOf } from "../plant.js";
import { whenDrawn } from "../redraw.js";
import { drawCommands } from "./commands.js";
import { startMonitor } from "./monitor.js";

const REFRESH_MS = 500;
let page = byId("port");
const ref = page.dataset.port ?? "";
const site = ref.split(".")[0];
/** @type {HTMLElement | null} */
let monitor = null;
/** @type {HTMLDialogElement | null} */
let question = null;

/** @param {string} selector @param {ParentNode} [within] @returns {HTMLElement[]} */
const all = (selector, within = page) => [...within.querySelectorAll(selector)].filter((e) => e instanceof HTMLElement);

/** @param {any} port Undefined while it is not known, so that nothing old stays on show. */
function draw(port) {
  if (!page.isConnected) return;
  const causes = new Set(port?.state === "disabled" ? [port.cause] : []);
  for (const item of all("[data-light]")) {
    const { state, cause } = port?.lights[item.dataset.light ?? ""] ?? { state: "unknown", cause: "" };
    item.dataset.state = state;
    setText(all(".note", item)[0], state);
    if (cause) causes.add(cause);
  }
  if (port?.advice) causes.add(port.advice);
  setText(byId("cause"), [...causes].join(" "));
  for (const figure of all("[data-statistic]")) {
    const value = port?.statistics?.[figure.dataset.statistic ?? ""];
    setText(figure, value?.toFixed(value < 10 ? 1 : Number(figure.dataset.decimals)) ?? "—");
  }
  for (const figure of all("[data-counter]")) {
    setText(figure, port?.counters?.[figure.dataset.counter ?? ""]?.toLocaleString("en-US") ?? "—");
  }
  setText(byId("since"), port?.started ? `since ${formatTime(port.started, zoneOf(ref))}` : "");
  for (const button of all("[data-acts]")) button.toggleAttribute("disabled", !port);
  for (const device of all(".port-device")) {
    const state = port?.devices[device.dataset.device ?? ""]?.state;
    if (!state) continue;
    const [button] = all("[data-scan]", device);
    button.dataset.scan = state === "off_scan" ? "off" : "on";
    setText(button, state === "off_scan" ? "Put on scan" : "Take off scan");
    if (state === "off_scan") all("[data-read]", device)[0]?.toggleAttribute("disabled", true);
  }
  if (document.getElementById("commands")) drawCommands(port);
}

async function follow() {
  if (!document.hidden && page.isConnected) {
    try {
      draw((await live.ask({ type: "port", port: ref })).port);
    } catch (error) {
      draw(undefined);
      if (live.connected && page.isConnected) setText(byId("cause"), words(error));
    }
  }
  setTimeout(follow, live.connected ? REFRESH_MS : 100);
}

/** @param {string} path @param {object} [body] */
async function act(path, body = {}) {
  setText(byId("problem"), "");
  try {
    await api(path, { body });
  } catch (error) {
    setText(byId("problem"), words(error));
    byId("problem").scrollIntoView({ block: "center" });
  }
}

/** @param {string} asked @param {string} outcome @param {string} verb @param {() => void} action */
function confirmFirst(asked, outcome, verb, action) {
  const agree = () => {
    if (dialog.open) action();
    dialog.close();
  };
  const dialog = openDialog(
    asked,
    el("p", {}, outcome),
    el(
      "div",
      { class: "row end" },
      el("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
      el("button", { type: "button", class: "primary", onclick: agree }, verb),
    ),
  );
  question = dialog;
}

/** @param {HTMLElement} row */
function wireDevice(row) {
  const path = `devices/${site}.${row.dataset.device}`;
  const [scan] = all("[data-scan]", row);
  /** @param {boolean} on_scan */
  const setScan = (on_scan) => act(`${path}/scan`, { on_scan, meaning: Number(row.dataset.meaning) });
  all("[data-read]", row)[0]?.addEventListener("click", () => act(`${path}/read`));
  scan.addEventListener("click", () => {
    if (scan.dataset.scan === "off") setScan(true);
    else {
      confirmFirst(
        `Take ${row.dataset.title} off scan?`,
        "Until it is put back, nothing is exchanged with it: its points are bad, and it takes no controls.",
        "Take off scan",
        () => setScan(false),
      );
    }
  });
}

/** The name that the question is about may have passed to other equipment. */
function withdrawQuestion() {
  if (!question?.open) return;
  question.close();
  explain("Not done", "The settings of this port have been changed. Look at it again.");
}

whenDrawn(() => {
  page = byId("port");
  document.getElementById("read")?.addEventListener("click", () => act(`ports/${ref}/read`));
  byId("restart").addEventListener("click", () =>
    confirmFirst(
      `Restart ${page.dataset.title}?`,
      "The port is closed and opened again, and its counters begin at 0. A control that is under way ends first.",
      "Restart",
      () => act(`ports/${ref}/restart`),
    ),
  );
  all(".port-device").forEach(wireDevice);
  if (monitor !== byId("monitor")) startMonitor(ref);
  monitor = byId("monitor");
  byId("frames").scrollTop = byId("frames").scrollHeight;
  return withdrawQuestion;
});
live.on("close", () => draw(undefined));
follow();

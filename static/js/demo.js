// The demo's fault page.

import { api, words } from "./api.js";
import { byId, setText } from "./dom.js";
import { live } from "./live.js";

const page = byId("faults");
let asked = 0;

/** @param {Element} place @param {{ faults: string[] }} state @param {string[]} scenarios Those that have happened. */
function drawPlace(place, { faults }, scenarios) {
  for (const button of place.querySelectorAll("button")) {
    const { fault, scenario } = button.dataset;
    if (button.closest("[data-place]") !== place) continue;
    if (fault) button.setAttribute("aria-pressed", String(faults.includes(fault)));
    else if (scenario) button.toggleAttribute("data-happened", scenarios.includes(scenario));
    else button.hidden = !faults.length && !scenarios.length;
  }
  return faults.length + scenarios.length;
}

/** @param {{ items: any[] }} state */
function draw({ items }) {
  let count = 0;
  for (const port of items) {
    const section = document.getElementById(port.ref);
    if (!section) continue;
    count += drawPlace(section, port, []);
    for (const row of section.querySelectorAll("[data-name]")) {
      const device = port.devices[row.getAttribute("data-name") ?? ""];
      if (device) count += drawPlace(row, device, device.scenarios);
    }
  }
  setText(byId("in-force"), count ? `${count} to put right` : "Nothing is broken");
}

/** Every answer is the whole state, so only the latest is drawn. @param {string} path @param {object} [body] */
async function send(path, body) {
  const number = ++asked;
  try {
    const state = await api(`demo/${path}`, { body });
    if (number === asked) draw(state);
    if (body) setText(byId("problem"), "");
  } catch (error) {
    setText(byId("problem"), words(error));
  }
}

for (const button of page.querySelectorAll("button")) {
  const { fault, scenario } = button.dataset;
  const within = button.closest("[data-place]");
  const place = within instanceof HTMLElement ? { [within.dataset.place ?? ""]: within.dataset.ref } : {};
  button.addEventListener("click", () => {
    if (fault) send("faults", { ...place, fault, active: button.getAttribute("aria-pressed") !== "true" });
    else if (scenario) send("scenarios", { ...place, scenario });
    else send("put-right", place);
  });
}
live.fresh(() => send("faults"));
live.on("event", ({ event }) => event.kind === "simulation" && send("faults"));

// What every page has: the connection banner, the clock, the theme, and the live elements.

import "./control.js";
import "./ports.js";
import "./values.js";
import { byId, el, LiveElement, setText } from "./dom.js";
import { clockParts } from "./format.js";
import { live } from "./live.js";
import { zoneOf } from "./plant.js";

class ClockElement extends LiveElement {
  start() {
    const [date, time] = [el("span", { class: "date" }), el("span")];
    this.replaceChildren(date, " ", time);
    const draw = () => {
      const parts = clockParts(live.now(), zoneOf(this.dataset.site));
      setText(date, parts.date);
      setText(time, `${parts.time} ${parts.zone}`);
    };
    draw();
    return [live.on("tick", draw)];
  }
}
customElements.define("ll-clock", ClockElement);

/** A button with data-acts works only while connected. */
function enableControls() {
  document.documentElement.dataset.connected = String(live.connected);
  for (const button of document.querySelectorAll("button[data-acts]"))
    button.toggleAttribute("disabled", !live.connected);
}

const banner = byId("connection");
const logIn = () => location.assign(`/login?next=${encodeURIComponent(location.pathname + location.search)}`);

live.on("open", () => {
  banner.hidden = true;
  enableControls();
});
live.on("close", async ({ failures }) => {
  banner.hidden = false;
  setText(banner, "Connection lost. Values are not live and controls are disabled. Reconnecting…");
  enableControls();
  // A browser is not told why a socket was refused.
  if (failures % 5 === 2 && (await fetch("/api/v1/tag-outs").catch(() => null))?.status === 401) logIn();
});
live.on("logged_out", logIn);
enableControls();

byId("theme").addEventListener("click", () => {
  const { dataset } = document.documentElement;
  const night = dataset.theme ? dataset.theme === "night" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = night ? "day" : "night";
  // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API is missing over plain HTTP
  document.cookie = `theme=${dataset.theme}; path=/; max-age=34560000; samesite=lax`;
  dispatchEvent(new Event("themechange"));
});

for (const link of document.querySelectorAll(".bar nav a")) {
  const path = link.getAttribute("href") ?? "";
  if (path === "/" ? location.pathname === "/" : location.pathname.startsWith(path))
    link.setAttribute("aria-current", "page");
}

// A search box with its results, by keyboard or by pointer.

import { api, query, words } from "../api.js";
import { el } from "../dom.js";
import { live } from "../live.js";
import { learn } from "../plant.js";

/** @typedef {{ kind: string, ref: string, title: string, place: string, url: string, point?: import("../plant.js").Point }} Found */

const PAUSE_MS = 120;
let made = 0;

/** @param {string} label @param {(found: Found) => void} choose @param {{ site?: string, kind?: string, limit?: number }} [within] */
export function finder(label, choose, within = {}) {
  const id = `found-${++made}`;
  const input = el("input", {
    type: "text",
    role: "combobox",
    autocomplete: "off",
    maxlength: 200,
    "aria-controls": id,
    "aria-expanded": "false",
    "aria-autocomplete": "list",
  });
  const list = el("div", { id, role: "listbox", "aria-label": "Results", hidden: true });
  const status = el("p", { class: "note", role: "status" });
  /** @type {Found[]} */
  let results = [];
  let active = 0;
  let asking = new AbortController();
  let settled = Promise.resolve();

  /** @param {number} at */
  function highlight(at) {
    active = (at + results.length) % results.length;
    for (const [number, option] of [...list.children].entries()) option.ariaSelected = String(number === active);
    list.children[active]?.scrollIntoView({ block: "nearest" });
    if (results.length) input.setAttribute("aria-activedescendant", `${id}-${active}`);
    else input.removeAttribute("aria-activedescendant");
  }

  /** @param {Found[]} found @param {string} says */
  function show(found, says) {
    results = found;
    learn(found.flatMap((each) => each.point ?? []));
    list.replaceChildren(...found.map((each, at) => option(each, `${id}-${at}`, () => choose(each))));
    list.hidden = !found.length;
    input.ariaExpanded = String(!list.hidden);
    status.textContent = says;
    highlight(0);
  }

  async function search() {
    asking.abort();
    asking = new AbortController();
    const [{ signal }, q] = [asking, input.value.trim()];
    if (!q) return show([], "");
    await new Promise((resume) => setTimeout(resume, PAUSE_MS));
    try {
      const { items, count } = await api(`search?${query({ q, ...within })}`, { signal });
      const more = count > items.length ? `The first ${items.length} of ${count.toLocaleString()}. Add a word.` : "";
      show(items, count ? more : "Nothing matches. Try part of a name or a label.");
    } catch (error) {
      if (!signal.aborted) show([], words(error));
    }
  }

  const endRedraws = live.redrawWith(async (edited) => {
    if (!list.isConnected) endRedraws();
    else if (results.some((found) => edited.has(found.ref))) settled = search();
    await settled;
  });
  input.addEventListener("input", () => {
    settled = search();
  });
  input.addEventListener("keydown", async (event) => {
    if (!["ArrowDown", "ArrowUp", "Enter"].includes(event.key)) return;
    event.preventDefault();
    if (event.key !== "Enter") return highlight(active + (event.key === "ArrowDown" ? 1 : -1));
    // A quick typist's Enter is meant for the results of what was typed, not for those still on show.
    await settled;
    if (results[active]) choose(results[active]);
  });
  return el("div", { class: "finder stack tight" }, el("label", { class: "field" }, label, input), list, status);
}

/** @param {Found} found @param {string} id @param {() => void} onclick */
function option(found, id, onclick) {
  return el(
    "div",
    { id, role: "option", onclick },
    el("span", {}, found.title, el("span", { class: "note" }, [found.place, found.ref].filter(Boolean).join(" · "))),
    found.point?.readable ? el("ll-value", { "data-ref": found.ref }) : el("span", { class: "note" }, found.kind),
  );
}

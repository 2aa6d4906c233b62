// The search box that adds pens.

import { api, query, words } from "../api.js";
import { byId, el } from "../dom.js";
import { formatValue } from "../format.js";

const SHOWN = 40;

/** @param {() => string[]} chosen @param {(ref: string) => void} toggle */
export function startFinder(chosen, toggle) {
  const input = /** @type {HTMLInputElement} */ (byId("find"));
  const [popup, list, note] = [byId("finding"), byId("found"), byId("found-note")];
  /** @type {any[]} */
  let points = [];
  let [active, asking, answered] = [0, new AbortController(), Promise.resolve()];

  function draw() {
    list.replaceChildren(
      ...points.map((point, number) =>
        el(
          "li",
          {
            role: "option",
            id: `found-${number}`,
            class: number === active && "active",
            "aria-selected": String(chosen().includes(point.ref)),
            onclick: () => choose(number),
          },
          el("span", {}, `${point.device_title}: ${point.title}`, el("span", { class: "note" }, point.ref)),
          el(
            "span",
            { class: "note nowrap" },
            point.quality === "good" ? `${formatValue(point, point.value)} ${point.unit}` : point.quality,
          ),
        ),
      ),
    );
    list.hidden = !points.length;
    if (points.length) input.setAttribute("aria-activedescendant", `found-${active}`);
    else input.removeAttribute("aria-activedescendant");
    list.children[active]?.scrollIntoView({ block: "nearest" });
  }

  /** @param {boolean} open */
  function show(open) {
    popup.hidden = !open;
    input.setAttribute("aria-expanded", String(open));
  }

  /** The list stays open, since pens are mostly added several at a time. @param {number} number */
  function choose(number) {
    if (!points[number]) return;
    active = number;
    toggle(points[number].ref);
    input.select();
    draw();
  }

  async function search() {
    asking.abort();
    asking = new AbortController();
    const { signal } = asking;
    try {
      const found = await api(`trend-points?${query({ search: input.value, limit: SHOWN })}`, { signal });
      points = found.items;
      const more = found.count > SHOWN ? `${SHOWN} of ${found.count.toLocaleString()}. Type more to narrow them.` : "";
      note.textContent = found.count ? more : "No point matches. Try a part of its name, or of its device's.";
    } catch (error) {
      if (signal.aborted) return;
      [points, note.textContent] = [[], words(error)];
    }
    active = 0;
    show(document.activeElement === input);
    draw();
  }

  const ask = () => {
    answered = search();
  };
  input.addEventListener("input", ask);
  input.addEventListener("click", ask);
  input.addEventListener("blur", () => show(false));
  popup.addEventListener("mousedown", (event) => event.preventDefault());
  input.addEventListener("keydown", (event) => {
    const way = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (way && popup.hidden) ask();
    else if (way) {
      active = (active + way + points.length) % points.length;
      draw();
    } else if (event.key === "Enter") answered.then(() => popup.hidden || choose(active));
    else if (event.key === "Escape") show(false);
    else return;
    event.preventDefault();
  });
}

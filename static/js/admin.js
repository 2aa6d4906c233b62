// Admin's forms: the decoded address, the command list's order, why values are bad, and names for what Django leaves unnamed.

import { el, setText } from "./dom.js";
import { live } from "./live.js";

const TYPING_PAUSE_MS = 250;
const REASONS_SHOWN = 3;

/** Shows what the driver makes of a point's address as it is typed. @param {HTMLOutputElement} output */
function decodeAsTyped(output) {
  const { form } = output;
  if (!form) return;
  let [timer, asked] = [0, 0];
  const ask = async () => {
    const [body, mine] = [new FormData(form), ++asked];
    const reply = body.get("address")
      ? await fetch(output.dataset.url ?? "", { method: "POST", body })
          .then((response) => response.json())
          .catch(() => ({ usable: false, words: "The server cannot be reached." }))
      : { usable: true, words: "" };
    if (mine !== asked) return;
    setText(output, reply.words);
    output.classList.toggle("excess", !reply.usable);
  };
  form.addEventListener("input", ({ target }) => {
    if (!/^(address|type|order|source|command|writable|options_.*)$/.test(/** @type {any} */ (target).name)) return;
    clearTimeout(timer);
    timer = setTimeout(ask, TYPING_PAUSE_MS);
  });
  if (form.querySelector(".errornote")) ask();
}

/** Buttons in place of the position numbers. @param {Element} body */
function makeOrderable(body) {
  /** @param {Element} row */
  const position = (row) => /** @type {HTMLInputElement} */ (row.querySelector(".field-position input"));
  const rows = () => [...body.querySelectorAll("tr.has_original")];
  // A form that was refused comes back in its stored order, with the positions that were chosen.
  for (const row of rows().sort((one, other) => position(one).valueAsNumber - position(other).valueAsNumber)) {
    const errors = row.previousElementSibling;
    body.append(errors?.matches(".row-form-errors") ? errors : "", row);
    /** @param {string} sign @param {string} way @param {number} by */
    const button = (sign, way, by) => {
      const move = () => {
        const neighbour = rows()[rows().indexOf(row) + by];
        // The neighbour is the one that moves, so that the button keeps the focus.
        if (neighbour) row[by < 0 ? "after" : "before"](neighbour);
        for (const [place, each] of rows().entries()) position(each).value = String(place);
      };
      const name = row.querySelector(".field-command")?.textContent?.trim();
      return el("button", { type: "button", class: "small", "aria-label": `Move ${name} ${way}`, onclick: move }, sign);
    };
    position(row).hidden = true;
    position(row).after(button("↑", "up", -1), " ", button("↓", "down", 1));
  }
}

/** Each distinct reason once, above a table of values. @param {Element} list */
function explainBadValues(list) {
  const reasons = new Map();
  for (const value of list.nextElementSibling?.querySelectorAll("ll-value") ?? []) {
    live.subscribe(value.getAttribute("data-ref") ?? "", ({ quality, reason }) => {
      reasons.set(value, quality === "bad" ? reason : "");
      setText(list, [...new Set(reasons.values())].filter(Boolean).slice(0, REASONS_SHOWN).join("\n"));
    });
  }
}

/** For screen readers: inputs in an inline's table, and the boxes that stand in for searchable choices. */
function nameInputs() {
  for (const input of document.querySelectorAll(".tabular td :is(input, select, textarea):not([type=hidden])")) {
    const cell = input.closest("td");
    const heading = cell?.closest("table")?.tHead?.rows[0].cells[cell.cellIndex];
    input.setAttribute("aria-label", heading?.textContent?.trim() || "Delete");
  }
  for (const select of document.querySelectorAll("select.select2-hidden-accessible")) {
    const name = select.ariaLabel ?? /** @type {HTMLSelectElement} */ (select).labels[0]?.textContent ?? "";
    for (const part of select.nextElementSibling?.querySelectorAll(
      "[role=combobox], [role=textbox], [role=searchbox]",
    ) ?? []) {
      part.removeAttribute("aria-labelledby");
      part.setAttribute("aria-label", name);
    }
  }
}

/** A new site is most likely where its engineer is. */
function suggestTimeZone() {
  const select = document.querySelector("form#site_form:not(:has(.errornote)) select[name=time_zone]");
  if (!(select instanceof HTMLSelectElement) || !location.pathname.endsWith("/add/")) return;
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if ([...select.options].some((option) => option.value === zone)) select.value = zone;
}

const decoded = document.querySelector("output#decoded");
if (decoded instanceof HTMLOutputElement) decodeAsTyped(decoded);
for (const body of document.querySelectorAll(".command-list tbody")) makeOrderable(body);
for (const list of document.querySelectorAll(".reasons")) explainBadValues(list);
suggestTimeZone();
nameInputs();
// Django's own scripts make their widgets a moment after each of these.
addEventListener("load", () => setTimeout(nameInputs));
document.addEventListener("formset:added", () => setTimeout(nameInputs));

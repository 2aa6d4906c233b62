// The live preview in admin: the form as it stands, laid out by the server and shown with present values.

import { byId, el, embedded } from "../dom.js";
import { Panel } from "./panel.js";

const SETTLE_MS = 250;
/** @type {Record<string, string[]>} */
const SETTINGS = embedded("key-settings");

const form = /** @type {HTMLFormElement} */ (byId("panel_form"));
const [mount, mistakes] = [byId("preview"), byId("preview-mistakes")];
/** @type {Panel | null} */
let panel = null;
let sent = "";
let screen = 0;

/** @param {string[]} texts */
function complain(texts) {
  mistakes.replaceChildren(...texts.map((text) => el("li", {}, text)));
}

/** @param {URLSearchParams} body */
async function fetchPreview(body) {
  const response = await fetch(mount.dataset.url ?? "", { method: "POST", body }).catch(() => null);
  const preview = await response?.json().catch(() => null);
  return preview?.mistakes ? preview : { layout: null, mistakes: ["The server gave no preview. Are you logged in?"] };
}

/** A key shows only the settings that its action takes, and any other that still holds something. */
function foldKeys() {
  for (const select of form.querySelectorAll("select")) {
    const prefix = select.name.match(/^(keys-\d+-)action$/)?.[1];
    if (!prefix) continue;
    for (const setting of new Set(Object.values(SETTINGS).flat())) {
      const input = /** @type {HTMLInputElement} */ (form.elements.namedItem(prefix + setting));
      const box = /** @type {HTMLElement} */ (input.closest(".form-multiline > div"));
      const filled = input.type === "checkbox" ? input.checked : input.value !== "";
      box.hidden = !filled && !SETTINGS[select.value]?.includes(setting);
    }
  }
}

// The form is read again and again, since its autocomplete boxes and added rows raise no event that can be relied on.
async function refresh() {
  const body = new URLSearchParams(/** @type {any} */ (new FormData(form)));
  if (String(body) !== sent) {
    sent = String(body);
    foldKeys();
    const preview = await fetchPreview(body);
    complain(preview.mistakes);
    if (preview.layout) {
      panel?.end();
      panel = new Panel(preview.layout, null, screen || panel?.controller?.number);
      mount.replaceChildren(panel.face.element);
    }
  }
  setTimeout(refresh, SETTLE_MS);
}

/** The preview turns to the screen that is being edited. @param {Event} event */
function followFocus({ target }) {
  const prefix = target instanceof HTMLElement && target.getAttribute("name")?.match(/^screens-\d+-/)?.[0];
  screen = prefix ? Number(new FormData(form).get(`${prefix}number`)) : 0;
  if (panel?.layout.screens.some(({ number }) => number === screen)) panel.controller?.go(screen);
}

/** A new row gets the next free number. @param {any} event */
function numberRow({ target, detail }) {
  const numbers = [...form.querySelectorAll(`input[name^="${detail.formsetName}-"][name$="-number"]`)];
  const highest = Math.max(0, ...numbers.map((input) => Number(/** @type {HTMLInputElement} */ (input).value)));
  target.querySelector('input[name$="-number"]').value = highest + 1;
}

form.addEventListener("focusin", followFocus);
form.addEventListener("input", followFocus);
document.addEventListener("formset:added", numberRow);
refresh();

// A page that the server has marked with data-edition is fetched again after an edit, and its `main` swapped in.
// Unlike a reload, that keeps the socket, the horn and any dialog, and a failure leaves the page on the screen.
// An element with data-kept and an id stays, for as long as the new page gives it the same data-kept.
// This module must run before any that changes `main`.

import { byId, el, embedded, setText } from "./dom.js";
import { live } from "./live.js";
import { learn, takeSettings, whenSitesChange } from "./plant.js";

const DATA = "script[type='application/json'][id]";
const FOCUSABLE = "a, button, input, select, [tabindex]";
const RETRY_MS = 2000;
const GIVE_UP_MS = 30_000;
/** However costly a page is, edits that it does not show take at most a tenth of the server's time. */
const REST = 10;

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
/** @type {Map<() => (() => void) | void, (() => void) | void>} Each with what ends its last run. */
const setUps = new Map();
const servedValues = [...main.querySelectorAll("ll-value")].map((value) => value.getAttribute("data-ref") ?? "");
let drawn = main.dataset.edition ? contentOf(document) : "";
/** @type {Promise<unknown>} */
let running = Promise.resolve();
/** @type {{ done: Promise<unknown>, forced: boolean } | null} The next fetch, which all who ask meanwhile share. */
let next = null;
let edited = false;
let restedAt = 0;
/** @type {HTMLElement | null} What last had the focus in `main`, and so gets it back from a dialog. */
let lastFocused = null;

/** Runs it now, and after each swap. It may give a function that undoes it. @param {() => (() => void) | void} setUp */
export function whenDrawn(setUp) {
  setUps.set(setUp, setUp());
}

/** @param {Document} page */
function contentOf(page) {
  const data = [...page.querySelectorAll(DATA)].map((script) => script.textContent);
  return JSON.stringify([page.querySelector("main")?.innerHTML, data]);
}

/** @param {Document} page */
function scriptsOf(page) {
  return [...page.querySelectorAll("script[src]")].map((script) => script.getAttribute("src")).join();
}

/** @param {boolean} forced Swap it even if it reads the same, since what scripts have added to it is out of date. */
function redraw(forced) {
  if (!next) {
    const turn = { done: running, forced };
    turn.done = running.then(() => {
      next = null;
      return persist(turn.forced);
    });
    running = turn.done;
    next = turn;
  }
  next.forced ||= forced;
  return next.done;
}

/** @param {boolean} forced */
async function persist(forced) {
  const banner = byId("outdated");
  for (;;) {
    const began = performance.now();
    const page = await fetchPage().catch(() => undefined);
    restedAt = performance.now() + Math.min(REST * (performance.now() - began), GIVE_UP_MS);
    banner.hidden = page !== undefined || !live.connected;
    if (page === null) return showGone();
    if (page) return swap(page, forced);
    setText(banner, "The settings have changed, and this page could not be brought up to date. Trying again…");
    await new Promise((resume) => setTimeout(resume, RETRY_MS));
  }
}

/** Null if there is no such page any more. */
async function fetchPage() {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(GIVE_UP_MS) });
  if (response.status === 404 || response.status === 403) return null;
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  if (!page.querySelector("main[data-edition]")) throw new Error(`Status ${response.status}`);
  return page;
}

function showGone() {
  drawn = "";
  endSetUps();
  const says = el(
    "p",
    { role: "alert" },
    "What this page showed has been renamed or deleted, or you may no longer see it.",
  );
  main.replaceChildren(el("div", { class: "card narrow stack" }, says, el("a", { href: "/" }, "Go to the overview")));
}

function endSetUps() {
  for (const [setUp, end] of setUps) {
    end?.();
    setUps.set(setUp, undefined);
  }
}

/** @param {Document} page @param {boolean} forced */
function swap(page, forced) {
  const content = contentOf(page);
  if (content === drawn && !forced) return;
  if (scriptsOf(page) !== scriptsOf(document)) {
    location.reload();
    return new Promise(() => {});
  }
  drawn = content;
  const restore = rememberPlace();
  endSetUps();
  for (const script of document.querySelectorAll(DATA)) script.remove();
  document.head.append(...page.querySelectorAll(DATA));
  document.title = page.title;
  takeSettings(embedded("settings"));
  for (const kept of main.querySelectorAll("[data-kept][id]")) {
    const successor = page.getElementById(kept.id);
    if (successor?.dataset.kept === kept.getAttribute("data-kept")) successor.replaceWith(kept);
  }
  main.replaceChildren(...(page.querySelector("main")?.childNodes ?? []));
  learn(embedded("points") ?? []);
  for (const button of main.querySelectorAll("button[data-acts]")) button.toggleAttribute("disabled", !live.connected);
  for (const setUp of setUps.keys()) {
    try {
      setUps.set(setUp, setUp());
    } catch (error) {
      reportError(error);
    }
  }
  restore();
}

/** What tells a button or a field from the others, in both versions of the page. @param {Element} element */
function identity(element) {
  const names = ["id", "name", "href", "data-ref", "data-control", "data-tag-out", "data-action", "data-command"];
  const values = names.map((name) => element.getAttribute(name));
  return values.some(Boolean) ? JSON.stringify([element.localName, ...values]) : "";
}

/** Gives a function that puts back the scrolling, the focus and what was typed. */
function rememberPlace() {
  const { scrollX, scrollY } = window;
  const hadFocus = main.contains(document.activeElement);
  const focused = lastFocused && identity(lastFocused);
  const fields = () => /** @type {NodeListOf<HTMLInputElement>} */ (main.querySelectorAll("input[name], select[id]"));
  const typed = new Map([...fields()].map((field) => [identity(field), field.value]));
  const ticked = [...main.querySelectorAll("input[id]:checked")].map((box) => box.id);
  return () => {
    for (const field of fields()) field.value = typed.get(identity(field)) ?? field.value;
    for (const id of ticked) main.querySelector(`#${CSS.escape(id)}`)?.setAttribute("checked", "");
    const same = [...main.querySelectorAll(FOCUSABLE)].find((each) => identity(each) === focused);
    lastFocused = focused && same instanceof HTMLElement ? same : null;
    if (hadFocus) lastFocused?.focus({ preventScroll: true });
    scrollTo(scrollX, scrollY);
  };
}

function refocus() {
  if (document.activeElement === document.body) lastFocused?.focus({ preventScroll: true });
}

function redrawSoon() {
  edited = true;
  redrawIfDue();
}

function redrawIfDue() {
  if (!edited || document.hidden || performance.now() < restedAt) return;
  edited = false;
  redraw(false);
}

/** A page with a form cannot be swapped, so values that stand beside the server's words stay kept back. @param {Set<string>} refs */
async function askForReload(refs) {
  if (!servedValues.some((ref) => refs.has(ref))) return;
  setText(byId("outdated"), "A point on this page has been edited. Reload the page to see its value.");
  byId("outdated").hidden = false;
  await new Promise(() => {});
}

if (main.dataset.edition) {
  live.edition = main.dataset.edition;
  live.redrawWith(() => redraw(true));
  live.on("edited", redrawSoon);
  whenSitesChange(redrawSoon);
  live.on("tick", redrawIfDue);
  main.addEventListener("focusin", ({ target }) => {
    if (target instanceof HTMLElement) lastFocused = target;
  });
  // A dialog gives the focus back to the button that opened it, which a swap may have replaced.
  document.addEventListener("close", () => setTimeout(refocus), true);
} else live.redrawWith(askForReload);

// Building elements. Text only ever goes in as text.

/**
 * @template {string} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} [attributes]
 *   A function under "onclick" and the like becomes a listener. False and null leave the attribute out.
 * @param {...(Node | string | false | null | undefined)} children
 * @returns {Tag extends keyof HTMLElementTagNameMap ? HTMLElementTagNameMap[Tag] : HTMLElement}
 */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : String(value));
  }
  for (const child of children) if (child) element.append(child);
  return /** @type {any} */ (element);
}

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`The page has no #${id}`);
  return element;
}

/** What the template put in a json_script. @param {string} id */
export function embedded(id) {
  return JSON.parse(document.getElementById(id)?.textContent ?? "null");
}

/** Leaves the node alone if nothing changes, so that selected text stays selected. @param {Node} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** A modal dialog that leaves the page when closed. @param {string} title @param {...(Node | false)} children */
export function openDialog(title, ...children) {
  const dialog = el("dialog", { "aria-label": title }, el("div", { class: "stack" }, el("h2", {}, title), ...children));
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** A dialog that only says what is wrong. @param {string} title @param {string} problem */
export function explain(title, problem) {
  const close = el("button", { type: "button", onclick: () => dialog.close() }, "Close");
  const says = el("p", { class: "problem", role: "alert" }, problem);
  const dialog = openDialog(title, says, el("div", { class: "row end" }, close));
}

/** An element whose subscriptions last as long as it is on the page. */
export class LiveElement extends HTMLElement {
  /** @type {(() => void)[]} */
  #endings = [];

  /** @returns {(() => void)[]} What ends each subscription. */
  start() {
    return [];
  }

  connectedCallback() {
    this.#endings = this.start();
  }

  disconnectedCallback() {
    for (const end of this.#endings.splice(0)) end();
  }
}

// The search dialog, which every page opens.

import { el, openDialog } from "../dom.js";
import { openFaceplate } from "./faceplate.js";
import { finder } from "./finder.js";

export function openSearch() {
  if (document.querySelector("dialog.search")) return;
  const box = finder("A point, device, site or mimic", ({ kind, ref, url }) => {
    dialog.close();
    if (kind === "point") openFaceplate(ref);
    else location.assign(url);
  });
  const close = el("button", { type: "button", onclick: () => dialog.close() }, "Close");
  const dialog = openDialog("Search", box, el("div", { class: "row end" }, close));
  dialog.classList.add("search");
}

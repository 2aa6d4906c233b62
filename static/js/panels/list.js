// The list of panels, each with its display alive.

import { embedded } from "../dom.js";
import { live } from "../live.js";
import { whenDrawn } from "../redraw.js";
import { Display } from "./display.js";
import { mirrorPicture } from "./mirror.js";
import { Readings } from "./readings.js";
import { screenPicture } from "./render.js";

/** @param {Element} holder @param {import("./layout.js").Layout} layout @returns {() => void} Ends it. */
function glimpse(holder, layout) {
  const [first = { number: 0, label: "", lines: [], fields: [] }] = layout.screens;
  const display = new Display(layout);
  let ended = false;
  const draw = () => {
    if (!ended) display.draw(layout.mirror ? mirrorPicture(layout, readings) : screenPicture(layout, first, readings));
  };
  const readings = new Readings(layout, draw);
  if (!layout.mirror) readings.follow(first.fields.map((field) => field.point));
  holder.append(display.element);
  const endTicks = live.on("tick", draw);
  draw();
  return () => {
    ended = true;
    endTicks();
    readings.follow([]);
  };
}

whenDrawn(() => {
  const layouts = embedded("glimpses");
  const holders = [...document.querySelectorAll("[data-panel]")];
  const endings = holders.map((holder) => glimpse(holder, layouts[holder.getAttribute("data-panel") ?? ""]));
  return () => {
    for (const end of endings) end();
  };
});

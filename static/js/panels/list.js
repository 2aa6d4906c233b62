// The list of panels, each with its display alive.

import { embedded } from "../dom.js";
import { live } from "../live.js";
import { Display } from "./display.js";
import { mirrorPicture } from "./mirror.js";
import { screenPicture } from "./pictures.js";
import { Readings } from "./readings.js";

/** @type {Record<string, import("./layout.js").Layout>} */
const layouts = embedded("glimpses");

for (const holder of document.querySelectorAll("[data-panel]")) {
  const layout = layouts[holder.getAttribute("data-panel") ?? ""];
  const [first = { number: 0, label: "", lines: [], fields: [] }] = layout.screens;
  const display = new Display(layout);
  const draw = () =>
    display.draw(layout.mirror ? mirrorPicture(layout, readings) : screenPicture(layout, first, readings));
  const readings = new Readings(draw);
  if (!layout.mirror) readings.follow(first.fields.map((field) => field.point));
  holder.append(display.element);
  live.on("tick", draw);
  draw();
}

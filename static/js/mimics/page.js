// Shows the schematic or the mimic that the page carries.

import { byId, embedded } from "../dom.js";
import { whenDrawn } from "../redraw.js";
import { Drawing } from "./drawing.js";

whenDrawn(() => {
  const sheet = new Drawing(byId("sheet"), embedded("picture"));
  return () => sheet.end();
});

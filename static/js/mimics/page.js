// Shows the schematic or the mimic that the page carries.

import { byId, embedded } from "../dom.js";
import { Sheet } from "./sheet.js";

new Sheet(byId("sheet"), embedded("picture"));

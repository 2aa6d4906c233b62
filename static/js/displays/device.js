// A device's page.

import "./cards.js";
import "./feed.js";
import { pointOf } from "../plant.js";
import { whenDrawn } from "../redraw.js";
import { openFaceplate } from "./faceplate.js";
import { buttons } from "./parts.js";

whenDrawn(() => {
  for (const place of document.querySelectorAll("[data-buttons]")) {
    pointOf(place.getAttribute("data-buttons") ?? "").then((point) => place.replaceChildren(buttons(point)));
  }
});

const named = new URLSearchParams(location.search).get("point");
if (named) openFaceplate(`${location.pathname.split("/")[2]}.${named}`);

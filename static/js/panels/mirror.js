// A real panel's screen and keys, as its points report them.

import { messagePicture, screenPicture } from "./render.js";

/** @typedef {import("./layout.js").Layout} Layout @typedef {import("./readings.js").Readings} Readings */

/** It also has `readings` follow what it needs. @param {Layout} layout @param {Readings} readings */
export function mirrorPicture(layout, readings) {
  const { points, screens, keys, statuses } = layout;
  const number = readings.number(points.screen);
  const screen = screens.find((each) => each.number === number);
  const fields = screen?.fields ?? [];
  const ofKeys = keys.flatMap((key) => [key.state, key.led]);
  readings.follow([...Object.values(points), ...ofKeys, ...fields.map((field) => field.point)]);
  const status = readings.number(points.status);
  if (status) return messagePicture(layout, `PANEL FAULT\n${statuses[status] ?? `Status ${status.toString(16)} hex`}`);
  if (number === null) return messagePicture(layout, "SCREEN NOT KNOWN");
  return screen ? screenPicture(layout, screen, readings) : messagePicture(layout, `SCREEN ${number}`);
}

/** Null if that is not known. @param {Layout} layout @param {import("./layout.js").Key} key @param {Readings} readings */
export function realKeyIsDown(layout, key, readings) {
  const number = readings.number(key.state ?? layout.points.keys);
  return number === null ? null : Boolean(key.state ? number : (number >>> (key.number - 1)) & 1);
}

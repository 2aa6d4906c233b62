// Keeps a page of figures up to date with the alarms.

import { api, words } from "../api.js";
import { byId, setText } from "../dom.js";
import { live } from "../live.js";

/**
 * However fast alarms come, one request is in flight at a time, with a rest after it.
 * @param {() => string} path @param {(found: any) => void} draw @param {number} restMs
 * @returns {() => void} Fetches at once, as after a change of filters.
 */
export function keepFetching(path, draw, restMs) {
  let [latest, busy, behind] = [0, false, false];
  async function load() {
    const [asked, began] = [++latest, performance.now()];
    [busy, behind] = [true, false];
    try {
      const found = await api(path());
      if (asked !== latest) return;
      draw(found);
      setText(byId("problem"), "");
    } catch (error) {
      if (asked === latest) setText(byId("problem"), words(error));
    }
    const rested = () => {
      if (asked !== latest) return;
      busy = false;
      if (behind) load();
    };
    setTimeout(rested, restMs + 3 * (performance.now() - began));
  }
  for (const type of ["alarm", "resync"]) {
    live.on(type, () => {
      behind = true;
      if (!busy) load();
    });
  }
  return load;
}

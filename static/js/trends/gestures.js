// Moving through time by mouse, touch and keyboard.

/**
 * @typedef {object} Helm What gestures act on. A place is a share of the time axis, from 0 to 1.
 * @property {() => { left: number, width: number }} area
 * @property {(from: number, until: number) => void} show Makes that part of the window, or beyond, the whole.
 * @property {(factor: number, place?: number) => void} zoom
 * @property {() => void} begin A new move starts, to which Back will return.
 * @property {() => void} back
 * @property {() => void} follow
 * @property {(place: number | null) => void} point
 * @property {() => number | null} pointed
 */

const [LEAST_DRAG, TIME_AXIS, PAUSE_MS] = [6, 42, 600];

/** @param {HTMLElement} stage @param {HTMLElement} band Shows what a drag will zoom to. @param {Helm} helm */
export function steer(stage, band, helm) {
  /** @type {Map<number, number>} Where each pointer that is down was last. */
  const held = new Map();
  let [origin, moved, panning, lastNudge] = [0, false, false, -Infinity];

  const placeOf = (/** @type {MouseEvent} */ event) =>
    (event.clientX - stage.getBoundingClientRect().left - helm.area().left) / helm.area().width;
  const within = (/** @type {number} */ place) => Math.min(Math.max(place, 0), 1);
  /** A run of wheel clicks or key presses is one move. */
  const nudge = () => {
    if (performance.now() - lastNudge > PAUSE_MS) helm.begin();
    lastNudge = performance.now();
  };
  const release = () => {
    held.clear();
    band.hidden = true;
  };

  stage.addEventListener("pointerdown", (event) => {
    if (event.button > 1) return;
    if (event.button === 1) event.preventDefault();
    stage.setPointerCapture(event.pointerId);
    held.set(event.pointerId, placeOf(event));
    if (held.size > 1) return;
    const onAxis = event.clientY > stage.getBoundingClientRect().bottom - TIME_AXIS;
    panning = event.pointerType === "touch" || event.shiftKey || event.button === 1 || onAxis;
    [origin, moved] = [placeOf(event), false];
  });

  stage.addEventListener("pointermove", (event) => {
    const [place, before] = [placeOf(event), held.get(event.pointerId)];
    if (before === undefined) return helm.point(place === within(place) ? place : null);
    if (!moved && held.size === 1 && Math.abs(place - origin) * helm.area().width < LEAST_DRAG) return;
    if (!moved && panning) helm.begin();
    moved = true;
    held.set(event.pointerId, place);
    const other = [...held].find(([id]) => id !== event.pointerId)?.[1];
    helm.point(panning ? null : within(place));
    if (!panning) {
      band.hidden = false;
      band.style.left = `${within(Math.min(origin, place)) * 100}%`;
      band.style.width = `${Math.abs(within(place) - within(origin)) * 100}%`;
    } else if (other === undefined) {
      helm.show(before - place, 1 + before - place);
    } else if ((before - other) * (place - other) > 0.001) {
      // Each finger keeps the time that is under it.
      const factor = (before - other) / (place - other);
      helm.show(other * (1 - factor), other + (1 - other) * factor);
    }
  });

  stage.addEventListener("pointerup", (event) => {
    if (!held.delete(event.pointerId)) return;
    const [from, until] = [origin, placeOf(event)].map(within).sort((a, b) => a - b);
    band.hidden = true;
    if (!moved) helm.point(origin === within(origin) ? origin : null);
    else if (!panning && (until - from) * helm.area().width >= LEAST_DRAG) {
      helm.begin();
      helm.show(from, until);
    }
  });
  stage.addEventListener("pointercancel", release);
  stage.addEventListener("pointerleave", (event) => event.pointerType === "touch" || helm.point(null));
  stage.addEventListener("blur", () => helm.point(null));
  stage.addEventListener("dblclick", helm.back);

  stage.addEventListener(
    "wheel",
    (event) => {
      const sideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
      // Until the chart is clicked, the wheel scrolls the page as ever.
      if (!sideways && !event.ctrlKey && document.activeElement !== stage) return;
      event.preventDefault();
      nudge();
      const pixels = (sideways ? event.deltaX : event.deltaY) * (event.deltaMode ? 30 : 1);
      if (sideways) helm.show(pixels / helm.area().width, 1 + pixels / helm.area().width);
      else helm.zoom(Math.exp(Math.min(Math.max(pixels, -200), 200) / 400), within(placeOf(event)));
    },
    { passive: false },
  );

  stage.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const factor = { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (way && !event.shiftKey) helm.point(within((helm.pointed() ?? 1) + way / 100));
    else if (way || factor) {
      nudge();
      if (way) helm.show(way / 4, 1 + way / 4);
      if (factor) helm.zoom(factor, helm.pointed() ?? undefined);
    } else if (event.key === "End") helm.follow();
    else if (event.key === "Backspace") helm.back();
    else if (event.key === "Escape") {
      release();
      helm.point(null);
    } else return;
    event.preventDefault();
  });
}

// The chart: strips of uPlot that share one time axis. Each pen has times of its own, so each makes its own path.

import { el } from "../dom.js";
import { axisRange, drawLanes, drawLimits, LANE, stepPath, strength } from "./drawing.js";
import { timeTicks } from "./ticks.js";

/**
 * @typedef {import("./pen.js").Pen} Pen
 * @typedef {import("./drawing.js").Plot} Plot
 * @typedef {import("uplot").Options} Options
 */

/** @type {typeof import("uplot")} */
const UPlot = /** @type {any} */ (window).uPlot;
const [AXIS, TIME_AXIS, LEAST_STRIP, MARGIN] = [54, 42, 120, 14];

/** @param {number[]} ticks */
function tickLabels(ticks) {
  const step = ticks.length > 1 ? ticks[1] - ticks[0] : 1;
  const size = Math.max(...ticks.map(Math.abs));
  const [factor, prefix] = /** @type {[number, string][]} */ ([
    [1e9, "G"],
    [1e6, "M"],
    [1e3, "k"],
  ]).find(([factor]) => size >= 1e5 && step >= factor / 10) ?? [1, ""];
  return ticks.map((tick) => `${Number((tick / factor).toPrecision(14))}${tick ? prefix : ""}`);
}

export class Chart {
  /** Where time runs, in CSS pixels from the element's left edge. */
  area = { left: 0, width: 1 };
  /** @type {Plot[]} */
  #plots = [];
  #layout = "";
  #axisWidth = AXIS;
  /** @type {Map<string, string>} */
  #colours = new Map();
  /** @type {import("./drawing.js").Scene} */
  #scene = /** @type {any} */ (null);
  #ticks = { times: /** @type {number[]} */ ([]), labels: /** @type {string[]} */ ([]) };

  /** @param {HTMLElement} element */
  constructor(element) {
    this.element = element;
  }

  /** A canvas cannot read the tokens itself, so it needs telling when the theme changes. */
  forgetColours() {
    this.#colours.clear();
  }

  #colour = (/** @type {string} */ token) => {
    if (!this.#colours.has(token)) {
      const probe = this.element.appendChild(el("span"));
      probe.style.color = `var(--${token})`;
      this.#colours.set(token, getComputedStyle(probe).color);
      probe.remove();
    }
    return this.#colours.get(token) ?? "";
  };

  /** @param {Pen[]} pens @param {Pen | null} picked @param {import("./view.js").View} view @param {number} end @param {string} zone */
  draw(pens, picked, view, end, zone) {
    const font = this.#scene?.font ?? getComputedStyle(this.element).fontFamily;
    this.#scene = { start: end - view.span, end, view, picked, colour: this.#colour, font };
    const size = [this.element.clientWidth, innerHeight >> 7, this.#axisWidth];
    const layout = JSON.stringify([pens.map((pen) => [pen.ref, pen.slot]), view.stacked, view.compare, size]);
    if (layout !== this.#layout) this.#build(pens);
    this.#layout = layout;
    this.#ticks = timeTicks(end - view.span, end, this.area.width / 84, zone);
    for (const plot of this.#plots) {
      plot.batch(() => plot.setData(/** @type {any} */ (plot.series.map(() => [end - view.span, end]))));
    }
    if (this.#axisWidth !== size[2]) this.draw(pens, picked, view, end, zone);
  }

  /** @param {Pen[]} pens */
  #build(pens) {
    const { view } = this.#scene;
    const [width, axis] = [this.element.clientWidth, this.#axisWidth];
    const analog = pens.filter((pen) => !pen.isState);
    const units = [...new Set(analog.map((pen) => pen.point.unit))];
    const groups = units.map((unit) => analog.filter((pen) => pen.point.unit === unit));
    const lanes = pens
      .filter((pen) => pen.isState)
      .flatMap((pen) => (view.compare ? [false, true] : [false]).map((earlier) => ({ pen, earlier })));
    const stacked = view.stacked || groups.length * axis > width * 0.35;
    const strips = stacked ? groups.map((group) => [group]) : groups.length ? [groups] : [];
    const abreast = strips[0]?.length ?? 1;
    const [left, right] = [Math.ceil(abreast / 2) * axis, Math.floor(abreast / 2) * axis || MARGIN];
    this.area = { left, width: width - left - right };
    // Leave room for the first few rows of the pens' table.
    const spare = innerHeight - 356 - 36 * Math.min(pens.length, 5) - lanes.length * LANE;
    const room = Math.max(Math.min(spare, width * 0.8), 240);
    const height = Math.round(Math.max(room / strips.length, LEAST_STRIP));

    this.element.style.minHeight = `${this.element.clientHeight}px`;
    for (const plot of this.#plots) plot.destroy();
    const plans = strips.map((strip) => this.#strip(strip, height));
    if (lanes.length || !plans.length) {
      const draw = [(/** @type {Plot} */ plot) => drawLanes(plot, this.#scene, lanes)];
      plans.push({
        width,
        height: lanes.length * LANE || room,
        series: [],
        padding: [0, right, 0, left],
        hooks: { draw },
      });
    }
    this.#plots = plans.map((plan, number) => {
      const last = number === plans.length - 1;
      /** @type {Options} */
      const options = {
        ...plan,
        width,
        height: plan.height + (last ? TIME_AXIS : 0),
        legend: { show: false },
        cursor: { show: false },
        scales: { ...plan.scales, x: { time: false, range: () => [this.#scene.start, this.#scene.end] } },
        series: [{}, ...(plan.series.length ? plan.series : [{ show: false }])],
        axes: [this.#timeAxis(last), ...(plan.axes ?? [{ show: false }])],
      };
      return new UPlot(options, /** @type {any} */ (options.series.map(() => [])), this.element);
    });
    this.element.style.minHeight = "";
  }

  /** @param {string} [token] */
  #axisLook(token = "muted") {
    const line = { stroke: () => this.#colour("grid"), width: 1 };
    return { stroke: () => this.#colour(token), font: `12px ${this.#scene.font}`, grid: line, ticks: { show: false } };
  }

  /** @param {boolean} labelled @returns {import("uplot").Axis} */
  #timeAxis(labelled) {
    return {
      ...this.#axisLook(),
      size: labelled ? TIME_AXIS : 0,
      space: 1,
      incrs: () => [this.#scene.view.span],
      splits: () => this.#ticks.times,
      values: (plot, times) => {
        const fits = (/** @type {number} */ at) =>
          this.area.left + plot.valToPos(times[at], "x") + this.#ticks.labels[at].length * 3.5 < plot.width;
        return this.#ticks.labels.map((label, at) => (labelled && fits(at) ? label : null));
      },
    };
  }

  /** @param {Pen[][]} groups The pens of each unit. @param {number} height @returns {Options} */
  #strip(groups, height) {
    const scaleOf = (/** @type {Pen} */ pen) => `unit${groups.findIndex((group) => group.includes(pen))}`;
    const tokenOf = (/** @type {Pen[]} */ group) => (group.length === 1 ? `pen-${group[0].slot}` : "muted");
    const pens = groups.flat();
    /** @param {Pen} pen @param {boolean} earlier @returns {import("uplot").Series} */
    const series = (pen, earlier) => ({
      scale: scaleOf(pen),
      width: earlier ? 1 : 1.5,
      dash: earlier ? [3 * devicePixelRatio, 2 * devicePixelRatio] : undefined,
      points: { show: false },
      stroke: () => {
        const alpha = strength(this.#scene, pen) * (earlier ? 0.65 : 1);
        return this.#colour(`pen-${pen.slot}`).replace("rgb(", "rgba(").replace(")", `, ${alpha})`);
      },
      paths: (plot) => {
        const yOf = (/** @type {number} */ value) => plot.valToPos(value, scaleOf(pen), true);
        return { stroke: stepPath(plot, this.#scene, earlier ? pen.earlier : pen.trace, yOf), flags: 1 };
      },
    });
    /** @param {Plot} plot */
    const annotate = (plot) => {
      const [{ ctx, bbox }, dot, axis] = [plot, devicePixelRatio, this.#axisWidth * devicePixelRatio];
      if (this.#scene.view.limits) drawLimits(plot, this.#scene, pens, scaleOf);
      ctx.save();
      Object.assign(ctx, { font: `600 ${12 * dot}px ${this.#scene.font}`, textBaseline: "middle" });
      groups.forEach((group, number) => {
        const out = (number >> 1) * axis + 5 * dot;
        Object.assign(ctx, { fillStyle: this.#colour(tokenOf(group)), textAlign: number % 2 ? "left" : "right" });
        ctx.fillText(group[0].point.unit, bbox.left + (number % 2 ? bbox.width + out : -out), 10 * dot, axis - 7 * dot);
      });
      ctx.restore();
    };
    return {
      width: 0,
      height,
      padding: [24, groups.length > 1 ? 0 : MARGIN, 6, 0],
      series: [
        ...(this.#scene.view.compare ? pens.map((pen) => series(pen, true)) : []),
        ...pens.map((pen) => series(pen, false)),
      ],
      scales: Object.fromEntries(
        groups.map((group) => [scaleOf(group[0]), { range: () => axisRange(this.#scene, group) }]),
      ),
      axes: groups.map((group, number) => ({
        ...this.#axisLook(tokenOf(group)),
        ...(number ? { grid: { show: false } } : {}),
        scale: scaleOf(group[0]),
        side: number % 2 ? 1 : 3,
        size: this.#axisWidth,
        space: height < 200 ? 24 : 40,
        values: (_, ticks) => {
          const labels = tickLabels(ticks);
          // A counter needs all its digits. Axes only ever widen, so that the chart does not jump to and fro.
          this.#axisWidth = Math.max(this.#axisWidth, ...labels.map((label) => Math.min(label.length, 16) * 7 + 12));
          return labels;
        },
      })),
      hooks: { draw: [annotate] },
    };
  }
}

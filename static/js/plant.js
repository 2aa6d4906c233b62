// What the page knows of sites and points, apart from their values.

import { api } from "./api.js";
import { embedded } from "./dom.js";

/**
 * @typedef {{ title: string, zone: string, operator: boolean, engineer: boolean }} Site
 * @typedef {object} Point
 * @property {string} ref
 * @property {string} title
 * @property {string} device_title
 * @property {string} unit
 * @property {string} type
 * @property {string} group
 * @property {Record<string, string>} states
 * @property {boolean} readable
 * @property {("set" | "step" | "pulse")[]} controls
 * @property {number | null} decimals
 * @property {number | null} min
 * @property {number | null} max
 * @property {number | null} step
 * @property {number | null} range_low
 * @property {number | null} range_high
 */

/** @type {{ user: string, zone: string | null, sites: Record<string, Site> }} */
export const settings = embedded("settings");

/** @type {Map<string, Promise<Point>>} */
const points = new Map();

/** Saves asking the server for these. @param {Point[]} described */
export function learn(described) {
  for (const point of described) points.set(point.ref, Promise.resolve(point));
}

/** @param {string} ref @returns {Promise<Point>} */
export function pointOf(ref) {
  const point = points.get(ref) ?? api(`points/${encodeURIComponent(ref)}`);
  points.set(ref, point);
  point.catch(() => points.delete(ref));
  return point;
}

/** @param {string} ref Of a site or anything in it. @returns {Site | undefined} */
export function siteOf(ref) {
  const name = ref.split(".")[0];
  return Object.hasOwn(settings.sites, name) ? settings.sites[name] : undefined;
}

/** The site's zone. With no site, the one that all sites share, or else the browser's. @param {string} [ref] */
export function zoneOf(ref = "") {
  return siteOf(ref)?.zone ?? settings.zone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
}

learn(embedded("points") ?? []);

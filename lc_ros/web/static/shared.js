// What the floor and the panels share.
export const $ = (id) => document.getElementById(id);
export const get = (path) => fetch(path, { signal: AbortSignal.timeout(3000) }).then((response) => response.json());
export const floor = await get("floor");
export const state = { chosen: "", now: { chances: {}, robots: [], orders: new Map() } };

const styles = getComputedStyle(document.documentElement), colours = new Map();
export const colour = (name) => colours.get(name) ?? colours.set(name, styles.getPropertyValue(`--${name}`)).get(name);
matchMedia("(prefers-color-scheme: dark)").onchange = () => colours.clear();
export const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
export const between = (a, b, share) => a.map((value, k) => value + (b[k] - value) * share);
export const percent = (p) => (p > 0.99 && p < 1 ? ">99%" : p < 0.01 && p > 0 ? "<1%" : `${Math.round(100 * p)}%`);

const rgb = (name) => colour(name).match(/\w\w/g).map((digits) => parseInt(digits, 16));
export const shade = (p) => `rgb(${between(rgb("mid"), rgb(p < 0.5 ? "low" : "high"), Math.abs(2 * p - 1))})`;

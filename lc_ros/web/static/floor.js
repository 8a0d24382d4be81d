// The floor, on two canvases: one for places, which is drawn at each piece of news, and one for robots, which glide.
import { $, floor, colour, shade, percent, clamp, between, state } from "./shared.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const GLIDE = matchMedia("(prefers-reduced-motion)").matches ? 1 : 300; // milliseconds
const LABELLED = 45; // pixels from one place to the next that leave room for text
const element = $("floor"), [still, moving] = [...element.children].map((canvas) => canvas.getContext("2d"));
const paths = new Map(floor.places.map((place) => [place.name, place.path]));
const map = floor.map && Object.assign(new Image(), { src: "map.png", onload: () => draw() });
let scale, origin, hasMoved, frame, placesAreDue, shownAt, glides = new Map(); // by robot: from where, and to where

const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
const size = () => [element.clientWidth, element.clientHeight];
const pixel = ([x, y]) => [origin[0] + x * scale, origin[1] - y * scale];
const progress = () => Math.min((performance.now() - shownAt) / GLIDE, 1);
const position = (robot) => glides.has(robot) && between(...glides.get(robot), progress());
const pathOf = (name) => (!floor.roaming && glides.has(name) ? [glides.get(name)[1]] : paths.get(name));
const middle = (name, path = pathOf(name)) => between(path[(path.length - 1) >> 1], path[path.length >> 1], 0.5);
export const names = () => [...new Set([...paths.keys(), ...(floor.roaming ? [] : glides.keys())])];
const cheapest = (cost) => names().reduce((best, name) => (cost(name) < cost(best) ? name : best));

const areLanes = floor.places[0].path.length > 1, links = floor.links.map((link) => link.map((name) => middle(name)));
const lengths = (areLanes ? [...paths.values()] : links).map((path) => distance(path[0], path.at(-1)));
const spacing = lengths.sort((a, b) => a - b)[lengths.length >> 1] || 1, room = () => spacing * scale;

function move(to, byHand = true) {
  [origin, hasMoved] = [to, byHand];
  draw();
}
const centre = ([x, y], byHand) => move([size()[0] / 2 - x * scale, size()[1] / 2 + y * scale], byHand);

export function fit() {
  const extreme = (pick) => names().flatMap(pathOf).reduce((a, b) => [pick(a[0], b[0]), pick(a[1], b[1])]);
  const low = extreme(Math.min), high = extreme(Math.max);
  scale = Math.min(...size().map((pixels, k) => Math.max(pixels - 40, 1) / (high[k] - low[k] + 0.6 * spacing)));
  centre(between(low, high, 0.5), false);
}

export function zoom(wanted, about = size().map((pixels) => pixels / 2)) {
  const factor = clamp(wanted * room(), 1, 2000) / room();
  scale *= factor;
  move(between(about, origin, factor));
}

export function reveal(name) {
  const isOutside = pathOf(name) && pixel(middle(name)).some((value, k) => value < 0 || value > size()[k]);
  isOutside ? centre(middle(name)) : draw();
}

export function show(robots) {
  glides = new Map(robots.filter(({ at }) => at).map(({ name, at }) => [name, [position(name) || at, at]]));
  shownAt = performance.now();
  draw();
}

function gap(point, a, b = a) {
  const along = (point[0] - a[0]) * (b[0] - a[0]) + (point[1] - a[1]) * (b[1] - a[1]);
  return distance(point, between(a, b, clamp(along / (distance(a, b) ** 2 || 1), 0, 1)));
}

// One finger drags, two zoom, and a tap chooses the nearest place. An arrow goes to one that is near and well in line.
export function takeInput(choose) {
  const fingers = new Map(), at = (event) => [event.offsetX, event.offsetY];
  let travelled = 0;
  element.onpointerdown = (event) => {
    travelled = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, at(event));
    element.setPointerCapture(event.pointerId);
  };
  element.onpointermove = (event) => {
    const last = fingers.get(event.pointerId), other = [...fingers.values()].find((point) => point !== last);
    if (!last) return;
    travelled += distance(last, at(event));
    fingers.set(event.pointerId, at(event));
    if (other) zoom(distance(other, at(event)) / (distance(other, last) || 1), other);
    else move(origin.map((value, k) => value + at(event)[k] - last[k]));
  };
  element.onlostpointercapture = (event) => fingers.delete(event.pointerId);
  element.onclick = (event) => {
    const gaps = (name) => pathOf(name).map(pixel).map((point, k, path) => gap(at(event), point, path[k + 1]));
    if (travelled < 10) choose(cheapest((name) => Math.min(...gaps(name))));
  };
  element.onwheel = (event) => (event.preventDefault(), zoom(2 ** (-event.deltaY / 400), at(event)));
  element.onkeydown = (event) => {
    const arrow = ARROWS[event.key], from = pathOf(state.chosen) && middle(state.chosen);
    if (!arrow || event.altKey) return;
    const ahead = (to) => (to[0] - from[0]) * arrow[0] + (to[1] - from[1]) * arrow[1];
    const cost = (to) => (ahead(to) > 1e-6 ? distance(from, to) ** 3 / ahead(to) ** 2 : Infinity);
    event.preventDefault();
    choose(from ? cheapest((name) => (name === state.chosen ? 1e30 : cost(middle(name)))) : names()[0]);
  };
  new ResizeObserver(() => (hasMoved ? draw() : fit())).observe(element);
}

function draw(withPlaces = true) {
  placesAreDue ||= withPlaces;
  frame ||= scale && requestAnimationFrame(() => {
    if (placesAreDue) drawPlaces(cleared(still), state.now);
    frame = placesAreDue = false;
    drawRobots(cleared(moving), state.now.robots.filter(({ at }) => at), state.now.chances);
    if (progress() < 1 && [...glides.values()].some((ends) => distance(...ends) > 1e-3)) draw(false);
  });
}

function cleared(pen) {
  [pen.canvas.width, pen.canvas.height] = size().map((pixels) => pixels * devicePixelRatio);
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { font: "600 12px system-ui, sans-serif", textAlign: "center", lineJoin: "round" });
}

// A path of one point comes out as a disc, or on a floor of cells as a square.
function stroke(pen, some, tint, lineWidth, dash = []) {
  const lineCap = dash.length ? "butt" : pen === still && !areLanes ? "square" : "round";
  const strokeStyle = tint.startsWith("rgb") ? tint : colour(tint);
  Object.assign(pen, { strokeStyle, lineWidth, lineCap }).setLineDash(dash);
  for (const points of some.filter(Boolean).map((path) => path.map(pixel))) {
    pen.beginPath();
    if (points.length === 1) pen.moveTo(points[0][0] - 0.01, points[0][1]);
    for (const point of points) pen.lineTo(...point);
    pen.stroke();
  }
}

function write(pen, at, text, down = 0) {
  const [x, y] = pixel(at), half = pen.measureText(text).width / 2 + 4;
  pen.beginPath();
  pen.roundRect(x - half, y + down - 8, 2 * half, 16, 8);
  Object.assign(pen, { fillStyle: colour("card") }).fill();
  Object.assign(pen, { fillStyle: colour("ink") }).fillText(text, x, y + down + 4);
}

function drawMap(pen, { origin: corner, resolution }) {
  pen.save();
  pen.translate(...pixel(corner));
  pen.rotate(-corner[2]);
  pen.drawImage(map, 0, 0, map.width * resolution * scale, -map.height * resolution * scale);
  pen.restore();
}

function drawPlaces(pen, { chances, robots, orders }) {
  if (map?.naturalWidth) drawMap(pen, floor.map);
  const width = (chance) => (areLanes ? clamp(0.09 * room(), 2, 9) * (1 + chance) : 0.75 * room());
  const levels = Array.from({ length: 21 }, () => []), unknown = [];
  for (const [name, path] of paths) (levels[Math.round(20 * chances[name])] ?? unknown).push(path);
  if (!floor.roaming) return stroke(pen, links, "line", 1.5, [2, 4]);
  stroke(pen, [paths.get(state.chosen)], "accent", width(1) + 13);
  stroke(pen, [paths.get(state.chosen)], "card", width(1) + 6);
  stroke(pen, areLanes ? unknown : links, "quiet", 1.5, [2, 4]);
  levels.forEach((some, level) => stroke(pen, some, shade(level / 20), width(level / 20)));
  const wouldHideLanes = robots.length > 30 && room() < LABELLED;
  const routes = wouldHideLanes ? [] : robots.map(({ route }) => route).filter((route) => route?.length);
  stroke(pen, routes, "accent", 2.5, [6, 4]);
  stroke(pen, routes.map((route) => route.slice(-1)), "accent", 8);
  for (const name of paths.keys()) {
    const hasFigure = room() > LABELLED && chances[name] >= (areLanes ? 0.5 : 0);
    if (orders.has(name) || hasFigure) write(pen, middle(name), orders.has(name) ? "held" : percent(chances[name]));
  }
}

function drawRobots(pen, robots, chances) {
  const across = floor.roaming ? clamp(0.25 * room(), 7, 18) : clamp(0.3 * room(), 7, 64);
  const linksOf = (key) => robots.flatMap((robot) => (robot[key] ?? []).map((other) => [robot.name, other]));
  const lines = (key) => linksOf(key).filter(([a, b]) => a < b && glides.has(b)).map((link) => link.map(position));
  stroke(pen, lines("neighbours"), "quiet", 2, [7, 5]);
  stroke(pen, lines("tree"), "ink", clamp(across / 10, 2, 6));
  const areFewInTrouble = robots.filter(({ trouble }) => trouble).length <= 10;
  for (const { name, cuts, trouble, action } of robots) {
    const at = position(name), disc = (tint, diameter) => stroke(pen, [[at]], tint, diameter);
    const chance = floor.roaming ? undefined : chances[name];
    if (name === state.chosen) disc("accent", across * 1.4 + 8), disc("card", across * 1.4 + 2);
    if (cuts?.length) disc("cutset", across * 1.3 + 3);
    disc(trouble ? "ink" : "card", across * 1.06 + 3);
    disc(chance >= 0 ? shade(chance) : trouble ? "card" : "accent", across);
    if (chance >= 0 && across > 44) write(pen, at, percent(chance));
    if (room() < LABELLED && !(trouble && areFewInTrouble)) continue;
    write(pen, at, name, -across * 0.7 - 10);
    write(pen, at, trouble?.label ?? action, across * 0.7 + 10);
  }
}

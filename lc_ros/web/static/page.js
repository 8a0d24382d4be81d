// Asks the server what is so now, and fills in the panels. Whatever comes from it is set as text, never as markup.
import { $, get, floor, state, shade, percent, clamp } from "./shared.js";
import * as view from "./floor.js";

const NOTHING = { chances: {}, robots: [], orders: [], history: [] };
const statesOf = (name) => (floor.places.find((place) => place.name === name) ?? floor.places[0]).states;
const logOdds = (p) => Math.log(p / (1 - p));
const ago = (age) => (age < 90 ? `${Math.max(Math.round(age), 0)} s ago` : `${Math.round(age / 60)} min ago`);
const set = (element, key, value) => element[key] === value || (element[key] = value);
const write = (element, text) => set(element, "textContent", text);

// Rows are kept and rewritten, so that the focus stays. An item has `cells`, and may have a `bar` and a `button`.
function fill(list, items) {
  while (list.children.length > items.length) list.lastChild.remove();
  items.forEach(({ cells, bar, button, trouble }, index) => {
    const row = list.children[index] ?? list.appendChild($("row").content.firstChild.cloneNode(true));
    const [name, remark, track, figure, control] = row.children, [from, to, chance] = bar || [];
    [name, remark, figure].forEach((cell, k) => write(cell, cells[k] ?? ""));
    [row.className, track.hidden] = [trouble ? "trouble" : "", !bar];
    for (const [key, value] of Object.entries({ hidden: !button, ...button })) set(control, key, value);
    const [marginLeft, width] = [Math.min(from, to), Math.abs(to - from)].map((share) => `${100 * share}%`);
    if (bar) Object.assign(track.firstChild.style, { marginLeft, width, background: shade(chance) });
  });
}

// Nothing moves from under the pointer or the focus.
function steady(list, order) {
  const isInUse = list.querySelector(`:focus-visible, ${matchMedia("(hover)").matches ? ":hover" : ":active"}`);
  return (list.order = isInUse && list.order?.length === order.length ? list.order : order);
}

function troubleOf({ silent, stranger, blind, doubt, status, reason }) {
  if (silent) return { label: "silent", detail: "nothing is heard from it" };
  if (stranger) return { label: "on another map", detail: "its model is not this page's" };
  if (doubt?.why.startsWith("muted")) return { label: "muted", detail: "its readings do not count" };
  if (doubt) return { label: doubt.is_left_out ? "outvoted" : "doubted", detail: doubt.why };
  if (blind) return { label: blind.includes("is lost") ? "lost" : "not sensing", detail: blind };
  return status && status !== "exact" ? { label: status, detail: reason || "some links are bridged" } : null;
}

function alarmOf({ robots, chances, believer }) {
  const live = robots.filter((robot) => !robot.silent);
  if (!live.length) return "No robot is heard. Is the fleet running, in this ROS domain and namespace?";
  if (live.every((robot) => robot.stranger)) return "The fleet runs another model than this page.";
  return Object.keys(chances).length ? "" : `Waiting for ${believer || "the robots"}.`;
}

function showPlaces({ chances, orders }) {
  const sought = $("search").value.trim().toLowerCase();
  const rank = (name) => (name.toLowerCase() === sought ? 2 : chances[name] ?? -1);
  const found = view.names().filter((name) => name.toLowerCase().includes(sought)).sort((a, b) => rank(b) - rank(a));
  fill($("places"), steady($("places"), found.slice(0, 5)).map((name) => ({
    cells: [name, orders.has(name) ? "held" : "", name in chances ? percent(chances[name]) : "?"],
    bar: name in chances && [0, chances[name], chances[name]],
    button: { ariaLabel: `Why ${name}?`, onclick: () => choose(name) },
  })));
}

function showRobots({ robots, orders }) {
  const troubledFirst = [...robots.keys()].sort((a, b) => !robots[a].trouble - !robots[b].trouble);
  fill($("robots"), steady($("robots"), troubledFirst).map((index) => {
    const { name, trouble, action, complete } = robots[index], isMuted = orders.has(name);
    const remark = trouble ? `${trouble.label}: ${trouble.detail}` : complete === false ? "belief is incomplete" : "";
    const textContent = isMuted ? "Unmute" : "Mute", onclick = () => act(isMuted ? "lift" : "mute", name);
    const button = { textContent, ariaLabel: `${textContent} ${name}`, onclick };
    return { cells: [name, remark, action], trouble, button: floor.roaming && location.hash && button };
  }));
}

// Each step's bar runs from the last step's log odds to its own, so that the three add up to the belief.
function steps({ usual, alone, belief }, isHeld) {
  const chances = [usual, alone, belief].map((all) => all.at(-1)), along = (p) => clamp(0.5 + logOdds(p) / 12, 0, 1);
  return ["Base rate", isHeld ? "The hold" : "Own readings", "Neighbours"].map((name, k) => {
    const [from, to] = [chances[k - 1] ?? 0, chances[k]], factor = Math.exp(Math.abs(logOdds(to) - logOdds(from)));
    const change = factor < Infinity ? `odds ${to < from ? "÷" : "×"}${+factor.toPrecision(2)}` : "certain";
    return { cells: [name, k && factor > 1.05 ? change : "", percent(to)], bar: [along(from), along(to), to] };
  });
}

// An observer that repeats itself gets one row.
function readings(why) {
  const runs = [];
  for (const [age, observer, words, counts] of why.readings) {
    const last = runs.findLast((run) => run.observer === observer), said = counts ? words : `${words} (left out)`;
    last?.said === said ? last.times++ : runs.push({ age, observer, said, times: 1 });
  }
  const cells = ({ observer, said, times, age }) => [observer, times > 1 ? `${said}, ${times} times` : said, ago(age)];
  return runs.length ? runs.map((run) => ({ cells: cells(run) })) : [{ cells: ["", "Nobody has observed it."] }];
}

function showWhy({ chances, orders, history, why }, place = state.chosen) {
  const isKnown = place in chances, chance = isKnown && (why?.belief.at(-1) ?? chances[place]);
  const from = (k) => (Number.isFinite(history[k - 1]) ? "L" : "M") + (151 - history.length + k);
  write($("chance"), isKnown ? `${percent(chance)} ${statesOf(place).at(-1)}` : "no belief");
  write($("note"), orders.get(place) ?? (isKnown && !why ? "Asking the robot. An older release cannot say why." : ""));
  $("history").setAttribute("d", history.map((p, k) => (p === null ? "" : `${from(k)} ${100 - p}h0.5`)).join(""));
  fill($("steps"), isKnown && why ? steps(why, orders.has(place)) : []);
  fill($("readings"), isKnown && why ? readings(why) : []);
  $("lift").hidden = !orders.has(place);
}

function show(news, alarm = alarmOf(news)) {
  const robots = news.robots.map((robot) => ({ ...robot, trouble: troubleOf(robot) }));
  state.now = { ...news, robots, orders: new Map(news.orders), chances: { __proto__: null, ...news.chances } };
  const count = (test) => robots.filter(test).length, troubled = count((robot) => robot.trouble);
  const parts = ["● Live", `${count((robot) => !robot.silent)} of ${robots.length} robots heard`];
  parts.push(news.believer && `${news.status} beliefs of ${news.believer}`, troubled && `⚠ ${troubled} to check`);
  write($("summary"), alarm ? "○ Not live" : parts.filter(Boolean).join(" · "));
  write($("alarm"), alarm && `No beliefs are shown. ${alarm}`);
  view.show(robots);
  for (const part of [showPlaces, showRobots, showWhy]) part(state.now);
}

function choose(name) {
  if (name !== state.chosen) Object.assign(state.now, { why: null, history: [] });
  [state.chosen, $("place").textContent, $("why").hidden, $("hint").hidden] = [name, name, false, true];
  write($("outcome"), "");
  $("state").replaceChildren(...statesOf(name).map((text) => new Option(text, text, true, true)));
  view.reveal(name);
  showWhy(state.now);
}

async function act(verb, subject) {
  const body = JSON.stringify([verb, subject, $("state").value, +$("seconds").value]);
  const answer = async (response) => (response.ok ? "" : "Not confirmed: ") + (await response.json());
  write($("outcome"), "Sending…");
  const sent = fetch("act", { method: "POST", headers: { "X-Key": location.hash.slice(1) }, body });
  write($("outcome"), await sent.then(answer).catch(() => "The server did not answer. This may not be done."));
}

async function poll() {
  const asked = state.chosen, news = await get(`now?${encodeURIComponent(asked)}`).catch(() => null);
  setTimeout(poll, 220);
  if (!(news?.age < 3)) show(NOTHING, "The server does not answer. Trying again…");
  else if (news.started !== (floor.started ??= news.started)) location.reload(); // a new server, or a new model
  else if (asked === state.chosen) show(news);
}

const worst = new Set(floor.places.map((place) => place.states.at(-1)));
$("meaning").textContent = `chance of ${worst.size > 1 ? "each place's last state" : [...worst]}`;
document.title = $("title").textContent = floor.title;
document.body.classList.toggle("roaming", floor.roaming);
(onhashchange = () => ($("acts").hidden = !location.hash))();
document.onvisibilitychange = () => show(NOTHING, "Catching up…"); // or a tablet would wake to old beliefs
$("search").oninput = () => ($("places").order = null, showPlaces(state.now));
$("search").onkeyup = (event) => event.key === "Enter" && $("places").querySelector("button")?.click();
[$("in").onclick, $("out").onclick, $("fit").onclick] = [() => view.zoom(1.5), () => view.zoom(1 / 1.5), view.fit];
for (const verb of ["report", "hold", "lift"]) $(verb).onclick = () => act(verb, state.chosen);
view.takeInput(choose);
poll();

// All text reaches the page as text nodes, never as markup.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const steps = data.steps.map(([fact, cause, rule, reason, premises, provisos]) => ({ fact, cause, rule, reason, premises, provisos }));
const [main, aside] = ["main", "aside"].map((tag) => document.querySelector(tag));

// How many rows are added at a time, and how many boxes and levels a drawing has at most.
const PAGE = 200, BOXES = 120, LEVELS = 8;

const number = (count) => count.toLocaleString("en");
const faint = (text) => element("span", { className: "faint" }, text);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, value));
  made.append(...children);
  return made;
}

const row = (...children) => element("div", { className: "row" }, ...children);
const caption = ({ cause, rule, reason }) => (rule ? `by ${rule}${reason ? `, since ${reason}` : ""}` : cause);

function factRow(position, sign = "") {
  const button = element("button", { className: sign && "added", onclick: () => draw(position) }, sign + steps[position].fact);
  return row(button, faint(caption(steps[position])));
}

// A search box over items, of which only a page at a time is in the document.
function searchable(items, textOf, render) {
  const [tally, list] = [faint(""), element("div", {})];
  const more = element("button", { onclick: extend }, "Show more");
  const input = element("input", { type: "search", placeholder: "Search", ariaLabel: "Search", oninput: search });
  const texts = items.map((item) => textOf(item).toLowerCase());
  let found;
  function search() {
    const words = input.value.toLowerCase().split(/\s+/);
    found = items.filter((_, index) => words.every((word) => texts[index].includes(word)));
    tally.textContent = `${number(found.length)} of ${number(items.length)}`;
    list.replaceChildren();
    extend();
  }
  function extend() {
    const shown = list.childElementCount;
    list.append(...found.slice(shown, shown + PAGE).map(render));
    more.hidden = list.childElementCount === found.length;
  }
  search();
  return [input, tally, list, more];
}

const shortfall = (shown, all, what) => (shown < all ? [element("p", { className: "faint" }, `This lists the first ${number(shown)} of ${number(all)} ${what}.`)] : []);

function worlds() {
  const entry = ({ name, depth, added, removed, changed, counts }, index) => {
    const summary = element("summary", {}, element("b", {}, name), " ");
    if (depth > 0) {
      summary.append(element("span", { className: "added" }, `+${number(counts[0])} `), element("span", { className: "removed" }, `−${number(counts[1])} `));
      summary.append(faint(counts[2] ? `${number(counts[2])} slots changed` : ""));
    }
    const details = element("details", { open: index < 4 }, summary);
    details.style.marginLeft = `${Math.min(depth, 20) * 22}px`;
    const fill = () => details.append(
      ...removed.map((fact) => row(element("span", { className: "removed" }, `- ${fact}`))),
      ...added.map((position) => factRow(position, "+ ")),
      ...changed.map((text) => row(text)),
      ...shortfall(added.length + removed.length + changed.length, counts[0] + counts[1] + counts[2], "differences"),
    );
    details.addEventListener("toggle", fill, { once: true });
    return details;
  };
  return [...data.worlds.listed.map(entry), ...shortfall(data.worlds.listed.length, data.worlds.count, "worlds")];
}

function objects() {
  const isFact = (object) => typeof object === "number";
  const textOf = (object) => (isFact(object) ? `${steps[object].fact} ${caption(steps[object])}` : object);
  return searchable(data.objects, textOf, (object) => (isFact(object) ? factRow(object) : row(object)));
}

function firings() {
  const all = data.firings.map(([rule, world, facts, reason], index) => (
    { turn: index + 1, rule, facts: facts.join(" "), note: `${reason ? `since ${reason} ` : ""}${world === "root" ? "" : `in ${world}`}` }));
  const render = ({ turn, rule, facts, note }) =>
    row(element("span", { className: "number faint" }, turn), element("span", {}, element("b", {}, rule), ` ${facts} `, faint(note)));
  return [...shortfall(all.length, data.fired, "firings"), ...searchable(all, ({ rule, facts, note }) => `${rule} ${facts} ${note}`, render)];
}

function network() {
  // Each match and each fact must be looked at anyway. What makes a join slow is the pairs beyond that.
  const cost = ({ waiting, facts, pairs }) => Math.max(0, pairs - Math.max(waiting, facts));
  const worst = ({ nodes }) => nodes.reduce((most, node) => Math.max(most, cost(node)), 0);
  const branches = [...data.network].sort((a, b) => worst(b) - worst(a));
  const users = new Map();
  branches.forEach(({ nodes }) => nodes.forEach(({ id }) => users.set(id, (users.get(id) ?? 0) + 1)));
  const greatest = Math.max(1000, ...branches.slice(0, 1).map(worst));
  const box = (node) => {
    const counts = node.facts === null ? number(node.waiting) : `${number(node.waiting)} × ${number(node.facts)} → ${number(node.pairs)} pairs`;
    const made = element("div", { className: users.get(node.id) > 1 ? "node shared" : "node" }, node.label, element("br", {}), faint(node.label === "test" ? " " : counts));
    made.style.background = `rgb(240 90 40 / ${0.55 * Math.sqrt(cost(node) / greatest)})`;
    return made;
  };
  const render = ({ rule, nodes }) => element("div", { className: "branch" }, element("h2", {}, rule),
    element("div", { className: "nodes" }, ...nodes.flatMap((node, index) => (index ? [faint("→"), box(node)] : [box(node)]))));
  const legend = "Joins that multiply their input come first, and are coloured. A join shows the partial matches that wait at it, the facts that fit its pattern, " +
    "and the pairs of them that it has to try, at the end of the run. A dashed node is shared.";
  return [element("p", { className: "faint" }, legend), ...searchable(branches, ({ rule }) => rule, render)];
}

// The tree under a step, breadth first as far as there is room. A fact is opened only once.
function treeOf(top) {
  const [boxes, opened] = [[{ position: top, level: 0 }], new Set()];
  for (const box of boxes) {
    const { premises = [], provisos = [] } = steps[box.position] ?? {};
    const room = box.level < LEVELS && !opened.has(box.position) ? Math.max(0, BOXES - boxes.length) : 0;
    const below = [...premises.map((position) => ({ position })), ...provisos.map((proviso) => ({ proviso }))];
    box.children = below.slice(0, room).map((child) => ({ ...child, level: box.level + 1 }));
    box.isCut = box.children.length < below.length;
    opened.add(box.position);
    boxes.push(...box.children);
  }
  return boxes;
}

function draw(top) {
  const [CHARACTER, LONGEST, HEIGHT, PITCH, GAP] = [7.9, 56, 42, 50, 34];
  const boxes = treeOf(top);
  const clipped = (text) => (text.length > LONGEST ? `${text.slice(0, LONGEST - 1)}…` : text);
  const linesOf = ({ position, proviso, isCut }) => (proviso ? [proviso, "provided"] : [steps[position].fact, (isCut ? "… " : "") + caption(steps[position])]);
  const widths = [];
  boxes.forEach((box) => { widths[box.level] = Math.max(widths[box.level] ?? 0, ...linesOf(box).map((line) => clipped(line).length * CHARACTER + 18)); });
  const left = (level) => widths.slice(0, level).reduce((sum, width) => sum + width + GAP, 1);
  let leaves = 0;
  const place = (box) => {
    box.children.forEach(place);
    box.y = box.children.length ? box.children[0].y : 1 + PITCH * leaves++;
  };
  place(boxes[0]);

  const svg = shape("svg", { width: left(widths.length), height: PITCH * leaves, role: "img" });
  for (const box of boxes) {
    const [x, width, [first, second]] = [left(box.level), widths[box.level], linesOf(box)];
    svg.append(...box.children.map(({ y }) => shape("path", { d: `M${x + width} ${box.y + HEIGHT / 2}h${GAP / 2}V${y + HEIGHT / 2}h${GAP / 2}` })));
    const group = shape("g", { class: box.proviso ? "proviso" : steps[box.position].cause, transform: `translate(${x} ${box.y})` },
      shape("title", {}, `${first}\n${second}`), shape("rect", { width, height: HEIGHT, rx: 6 }),
      shape("text", { x: 9, y: 18 }, clipped(first)), shape("text", { x: 9, y: 34, class: "faint" }, clipped(second)));
    group.onclick = () => box.proviso || draw(box.position);
    svg.append(group);
  }
  aside.querySelector(".drawing").replaceChildren(svg);
  aside.hidden = false;
}

const tabs = [["Worlds", data.worlds.count, worlds], ["Objects", data.objects.length, objects], ["Firings", data.fired, firings], ["Network", data.network.length, network]]
  .map(([name, count, view]) => element("button", {
    onclick() {
      tabs.forEach((tab) => tab.setAttribute("aria-current", tab === this));
      main.replaceChildren(...view());
    },
  }, `${name} `, faint(number(count))));

document.title = document.querySelector("h1").textContent = data.title;
document.querySelector("nav").append(...tabs);
aside.querySelector("button").onclick = () => { aside.hidden = true; };
tabs[data.worlds.count > 1 ? 0 : 1].click();

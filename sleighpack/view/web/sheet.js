// The printed sheet: for every container, a numbered picture of each wall or layer, and its steps.

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function swatch(colour) {
  const made = Object.assign(element("span"), { className: "swatch" });
  made.style.background = css(colour);
  return made;
}

const titleOf = (load) => `${load.container}. ${load.name}`;
const leftOut = (order) => order.leftOut.map(([id, count, why]) => element("li", `${number(count)} × ${id}: ${why}`));
/** So many of the boxes before a picture's own are drawn behind them. */
const MOST_BEHIND = 400;

/** A wall as seen from the door, or a layer from above with its back at the top. */
function picture(plan, load, steps, colourOf) {
  const [down, depth] = load.door ? [2, 0] : [0, 2];
  const [width, height] = [load.room[1], load.room[down]];
  const span = Math.max(width, height);
  const outline = (low, size) => ({
    x: low[1], width: size[1], height: size[down], y: load.door ? height - low[2] - size[2] : low[0],
  });
  const box = (row, fill, stroke) => shape("rect", {
    ...outline(plan.corner(row), plan.size(row)), fill, stroke, rx: !load.door && plan.is("drum", row) ? span : 0,
  });
  const rows = (first, last) => Array.from({ length: last - first + 1 }, (_, k) => first + k);
  const front = (row) => plan.corners[depth][row] + plan.sizes[depth][row];
  const behind = rows(Math.max(load.first, steps[0].first - MOST_BEHIND), steps[0].first - 1).sort((a, b) => front(a) - front(b));
  const parts = [
    shape("rect", { width, height, fill: "white", stroke: "black" }),
    ...load.obstacles.map(([, low, size]) => shape("rect", { ...outline(low, size), fill: DATA.colours.obstacle, opacity: 0.4 })),
    ...behind.map((row) => box(row, "#eee", "#bbb")),
  ];
  for (const { first, last, place } of steps) {
    const own = rows(first, last);
    const low = AXES.map((a) => own.reduce((least, row) => Math.min(least, plan.corners[a][row]), Infinity));
    const high = AXES.map((a) => own.reduce((most, row) => Math.max(most, plan.corners[a][row] + plan.sizes[a][row]), -Infinity));
    const whole = outline(low, high.map((end, a) => end - low[a]));
    const size = Math.max(Math.min(span / 12, whole.width / 1.3, whole.height), span / 28);
    parts.push(...own.filter((row) => plan.corners[depth][row] === low[depth]).map((row) => box(row, css(colourOf(row)), "#555")));
    parts.push(shape("rect", { ...whole, fill: "none", stroke: "black", class: "step" }));
    parts.push(shape("text", { x: whole.x + whole.width / 2, y: whole.y + whole.height / 2, "font-size": size }, place));
  }
  const margin = span / 25;
  return shape("svg", { viewBox: `${-margin} ${-margin} ${width + 2 * margin} ${height + 2 * margin}` }, ...parts);
}

/** A table, since its head is printed again on each page. */
function sheetOfLoad(plan, order, load, by) {
  const rows = plan.rowsOf(load);
  const { keyOf, keys, entries } = colouring(plan, by, rows);
  const colourOf = (row) => entries.get(keyOf(row)).colour;
  const wide = (tag, ...children) => element("tr", Object.assign(element(tag, ...children), { colSpan: 2 }));
  const title = `${DATA.title ? `${DATA.title} ${order.name}, ` : ""}container ${titleOf(load)}`;
  const seen = load.door ? "Walls are seen from the door" : "Layers are seen from above, with the back at the top";
  const body = element("tbody", wide("td", `${figures(load)}. ${seen}; sides read depth × width × height. Grey boxes are in already.`));
  if (by !== "box") body.append(wide("td", ...keys.flatMap((key) => [swatch(entries.get(key).colour), `${entries.get(key).label}  `])));
  const steps = plan.steps(load).map((step, k) => ({ ...step, place: k + 1 }));
  for (const [count, own] of Map.groupBy(steps, (step) => step.picture)) {
    const lines = own.map((step) => element("li", element("b", `☐ ${step.place} `), swatch(colourOf(step.first)),
      Object.assign(element("span", step.text), { className: "words" }), plan.stop[step.first] >= 0 ? ` Stop ${plan.stop[step.first]}.` : ""));
    const name = element("h3", `${load.door ? "Wall" : "Layer"} ${count}`);
    body.append(element("tr", element("td", picture(plan, load, own, colourOf)), element("td", name, element("ul", ...lines))));
  }
  return element("table", element("thead", wide("th", title[0].toUpperCase() + title.slice(1))), body);
}

function sheetOf(plan, by) {
  return DATA.orders.map((order) => {
    const section = element("section", element("h1", order.headline), element("p", order.bound));
    section.append(element("ul", ...order.notes.map((note) => element("li", note))));
    if (order.leftOut.length) section.append(element("h2", "Left out"), element("ul", ...leftOut(order)));
    if (!order.profile) section.append(...order.loads.map((load) => sheetOfLoad(plan, order, load, by)));
    return section;
  });
}

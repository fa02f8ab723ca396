// The printed sheet: for every container, a numbered picture of each wall or layer, and its steps.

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

const leftOut = (order) => order.leftOut.map((row) => element("li", worded(leftOutLine(row))));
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
    const block = rows(first, last);
    const low = AXES.map((a) => block.reduce((least, row) => Math.min(least, plan.corners[a][row]), Infinity));
    const high = AXES.map((a) => block.reduce((most, row) => Math.max(most, plan.corners[a][row] + plan.sizes[a][row]), -Infinity));
    const whole = outline(low, high.map((end, a) => end - low[a]));
    const size = Math.max(Math.min(span / 12, whole.width / 1.3, whole.height), span / 28);
    parts.push(...block.filter((row) => plan.corners[depth][row] === low[depth]).map((row) => box(row, css(colourOf(row)), "#555")));
    parts.push(shape("rect", { ...whole, fill: "none", stroke: "black", class: "step" }));
    parts.push(shape("text", { x: whole.x + whole.width / 2, y: whole.y + whole.height / 2, "font-size": size }, place));
  }
  const margin = span / 25 + load.overhang;
  const label = load.door ? 0 : span / 12;
  if (label) parts.push(shape("text", { x: width / 2, y: height + margin + label / 4, "font-size": label / 1.5, class: "front" }, "front"));
  return shape("svg", { viewBox: `${-margin} ${-margin} ${width + 2 * margin} ${height + 2 * margin + label}` }, ...parts);
}

/** A table, since its head is printed again on each page. */
function sheetOfLoad(plan, order, load, by) {
  const rows = plan.rowsOf(load);
  const { keyOf, keys, entries } = colouring(plan, by, rows);
  const colourOf = (row) => entries.get(keyOf(row)).colour;
  const wide = (tag, ...children) => element("tr", Object.assign(element(tag, ...children), { colSpan: 2 }));
  const title = `${DATA.title && !DATA.nested ? `${DATA.title} ${order.name}, ` : ""}${titleOf(load)}`;
  const seen = load.door ? "Walls are seen from the door" : "Layers are seen from above, with the back at the top";
  const limit = load.deck ? ` The load may be ${lengths([load.room[2]])} high.` : "";
  const body = element("tbody", wide("td", ...safety([load])));
  for (const list of body.querySelectorAll("details")) list.open = true;
  body.append(wide("td", `${figures(load, order.goods)}.${limit} ${seen}; sides read depth × width × height. Grey boxes are in already.`));
  const fixed = rows.filter((row) => plan.is("fixed", row)).map((row) => plan.describe(row));
  fixed.push(...load.obstacles.map(([name, low, size]) => `${name}: ${lengths(size)} at (${low.join(", ")}), already there`));
  if (fixed.length) body.append(wide("td", element("ul", ...fixed.map((line) => element("li", line)))));
  if (by !== "box") body.append(wide("td", ...keys.flatMap((key) => [swatch(entries.get(key).colour), `${entries.get(key).label}  `])));
  const steps = plan.steps(load).map((step, k) => ({ ...step, place: k + 1 }));
  const pictures = [];
  for (const step of steps) (pictures[step.picture - 1] ??= []).push(step);
  for (const shown of pictures) {
    const lines = shown.map((step) => element("li", element("b", `☐ ${step.place} `), swatch(colourOf(step.first)),
      Object.assign(element("span", step.text), { className: "words" })));
    const name = element("h3", `${load.door ? "Wall" : "Layer"} ${shown[0].picture}`);
    body.append(element("tr", element("td", picture(plan, load, shown, colourOf)), element("td", name, element("ul", ...lines))));
  }
  return element("table", element("thead", wide("th", capital(title))), body);
}

/** Of some orders, and perhaps of only some of their loads. */
function sheetOf(plan, by, orders, loads) {
  return orders.map((order) => {
    const section = element("section", element("h1", order.headline), element("p", worded(order.bound)));
    section.append(element("ul", ...order.notes.map((note) => element("li", worded(note)))));
    if (order.leftOut.length) section.append(element("h2", "Left out"), element("ul", ...leftOut(order)));
    if (!order.profile) section.append(...(loads ?? order.loads).map((load) => sheetOfLoad(plan, order, load, by)));
    return section;
  });
}

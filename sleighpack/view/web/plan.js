// The packing as the page reads it: its columns, its steps, and words for them. DATA is page.py's.

const AXES = [0, 1, 2];
const number = (value, digits = 6) => value.toLocaleString("en", { maximumFractionDigits: digits });
const counted = (count, one, many) => `${number(count)} ${count === 1 ? one : many}`;
const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);
const lengths = (values) => withUnit(values.map((value) => number(value)).join(" × "), DATA.unit);
const weightOf = (value) => withUnit(number(value, 3), DATA.weightUnit);

/** The columns are doubles, stored byte plane by byte plane and deflated. */
async function unpack() {
  const packed = Uint8Array.from(atob(DATA.columns), (letter) => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const bytes = new Uint8Array(planes.length);
  const cells = planes.length / 8;
  for (let plane = 0; plane < 8; plane++) {
    for (let cell = 0; cell < cells; cell++) bytes[8 * cell + plane] = planes[plane * cells + cell];
  }
  const column = (k) => new Float64Array(bytes.buffer, 8 * k * DATA.count, DATA.count);
  const [id, ...rest] = Array.from({ length: 10 }, (_, k) => column(k));
  return new Plan(id, rest.slice(0, 3), rest.slice(3, 6), ...rest.slice(6));
}

class Plan {
  constructor(id, corners, sizes, weight, stop, marks) {
    Object.assign(this, { id, corners, sizes, weight, stop, marks, stops: [...new Set(stop)].sort((a, b) => a - b) });
  }

  is(flag, row) { return Boolean(this.marks[row] & DATA.flags[flag]); }
  name(row) {
    const [id, description] = DATA.names ? DATA.names[this.id[row]] : [String(this.id[row])];
    return description ? `${id} (${description})` : id;
  }
  corner(row) { return this.corners.map((axis) => axis[row]); }
  size(row) { return this.sizes.map((axis) => axis[row]); }
  rowsOf(load) { return Array.from({ length: load.boxes }, (_, k) => load.first + k); }

  describe(row) {
    const at = this.corner(row).map((value) => number(value)).join(", ");
    const parts = [`${this.name(row)}: ${lengths(this.size(row))} at (${at})`];
    if (this.weight[row]) parts.push(`weight ${weightOf(this.weight[row])}`);
    if (this.stop[row] >= 0) parts.push(`stop ${this.stop[row]}`);
    if (this.is("fixed", row)) parts.push("already there");
    return parts.join(", ");
  }

  /** Each step has the rows from `first` to `last`. */
  steps(load) {
    return load.steps.map(([first, last, picture, text]) => ({ first, last, picture, text }));
  }
}

/** In the planner's frame, messages speak of its controls. */
const worded = (text) => (parent === window ? text : inPlannersWords(text));
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const titleOf = (load) => `${capital(load.noun)} ${load.container}: ${load.name}`;

function axleLoads(loads, limits) {
  const line = (name, k) => `${name} axle ${number(loads[k], 0)} of ${weightOf(limits[k])}`;
  return ["front", "rear"].map(line).join(", ");
}

/** Each check once, for the load that fares worst under it. */
function worstChecks(loads) {
  const badness = ({ status, figure, limit }) => [["holds", "not judged", "fails"].indexOf(status), -Math.abs(limit - figure)];
  const worst = new Map();
  for (const check of loads.flatMap((load) => load.checks ?? [])) {
    const key = check.name + check.measure;
    const [mine, other] = [check, worst.get(key) ?? check].map(badness);
    if (mine[0] > other[0] || (mine[0] === other[0] && mine[1] >= other[1])) worst.set(key, check);
  }
  return [...worst.values()];
}

/** What the crew must know first: the checks, the voids, and what is left to them. */
function safety(loads) {
  const lines = worstChecks(loads).map(checkLine);
  const voids = loads.flatMap((load) => load.voids ?? []);
  const place = ({ corner, size }) => element("li", `☐ ${lengths(size)} at (${corner.map((value) => number(value)).join("; ")})`);
  const list = Object.assign(element("ul", ...lines), { className: "checks" });
  const parts = lines.length ? [list] : [];
  if (loads.some((load) => load.voids === null)) parts.push(element("p", "The voids were not judged."));
  if (voids.length) {
    const places = loads.length === 1 ? voids.map(place) : [element("li", "Choose a container to see them.")];
    const listed = element("details", element("summary", `${counted(voids.length, "void", "voids")} to fill or brace`), element("ul", ...places));
    parts.push(Object.assign(listed, { open: voids.length <= 3 }));
  }
  return parts.length && DATA.crewsJob ? [...parts, element("small", DATA.crewsJob)] : parts;
}

function figures(load, goods) {
  const parts = [counted(load.boxes, ...goods), `${Math.floor(100 * load.fill + 1e-9)}% full`];
  const legs = (load.legs ?? []).filter((leg) => leg.axle_loads)
    .map((leg) => `after stop ${leg.after_stop}: ${axleLoads(leg.axle_loads, load.axles)}`);
  if (load.weight) parts.push(`cargo ${weightOf(load.weight)}`);
  if (load.weight === null) parts.push("weights not judged");
  if (load.gross_weight > load.weight) parts.push(`gross ${weightOf(load.gross_weight)}`);
  if (load.boxes) parts.push(`uses ${lengths(load.extent)}`);
  const centre = load.centre_of_gravity?.map((value) => number(value, value < 100 ? 2 : 0));
  if (centre && load.boxes) parts.push(`centre of gravity at (${centre.join("; ")})`);
  if (load.axle_loads) parts.push(axleLoads(load.axle_loads, load.axles));
  return [parts.join(", "), ...legs].join("; ");
}

const rgb = (hex) => [1, 3, 5].map((k) => parseInt(hex.slice(k, k + 2), 16) / 255);
const css = (colour) => `rgb(${colour.map((part) => Math.round(255 * part))})`;
const [PALETTE, RAMP] = [DATA.colours.palette, DATA.colours.ramp].map((colours) => colours.map(rgb));
const special = (name) => rgb(DATA.colours[name]);

/** A map from each row to a key, and for each key its label, colour and number of boxes. */
function colouring(plan, by, rows) {
  const heaviest = rows.reduce((most, row) => Math.max(most, plan.weight[row]), 0) || 1;
  const band = (row) => Math.max(Math.ceil((plan.weight[row] / heaviest) * RAMP.length) - 1, 0);
  const keyOf = { box: (row) => plan.id[row], stop: (row) => plan.stop[row], weight: band }[by];
  const entries = new Map();
  for (const row of rows) {
    if (!entries.has(keyOf(row))) entries.set(keyOf(row), { row, count: 0, least: Infinity, most: 0 });
    const entry = entries.get(keyOf(row));
    entry.count++;
    entry.least = Math.min(entry.least, plan.weight[row]);
    entry.most = Math.max(entry.most, plan.weight[row]);
  }
  const keys = [...entries.keys()].sort((a, b) => a - b);
  keys.forEach((key, place) => {
    const entry = entries.get(key);
    const range = entry.least < entry.most ? `${number(entry.least, 3)} to ` : "";
    const shade = by === "stop" ? plan.stops.indexOf(key) : DATA.names ? key : place;
    entry.colour = by === "weight" ? RAMP[key] : PALETTE[shade % PALETTE.length];
    entry.label = { box: plan.name(entry.row), stop: key < 0 ? "no stop" : `stop ${key}`, weight: range + weightOf(entry.most) }[by];
  });
  return { keyOf, keys, entries };
}

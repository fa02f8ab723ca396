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
    Object.assign(this, { id, corners, sizes, weight, stop, marks });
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

const axleLoads = ({ axle_loads: loads }) => loads && `axles ${loads.map((own) => weightOf(Math.round(own))).join(" and ")}`;
const legs = (load) => (load.legs ?? []).filter(axleLoads).map((leg) => `after stop ${leg.after_stop}: ${axleLoads(leg)}`);

function figures(load) {
  const parts = [counted(load.boxes, "box", "boxes"), `${Math.floor(100 * load.fill + 1e-9)}% full`];
  if (load.weight) parts.push(`cargo ${weightOf(load.weight)}`);
  if (load.weight === null) parts.push("weights not judged");
  if (load.gross_weight > load.weight) parts.push(`gross ${weightOf(load.gross_weight)}`);
  if (load.boxes) parts.push(`uses ${lengths(load.extent)}`);
  const centre = load.centre_of_gravity?.map((value) => number(value, value < 100 ? 2 : 0));
  if (centre && load.boxes) parts.push(`centre of gravity at (${centre.join("; ")})`);
  if (load.axle_loads) parts.push(axleLoads(load));
  return [parts.join(", "), ...legs(load)].join("; ");
}

const rgb = (hex) => [1, 3, 5].map((k) => parseInt(hex.slice(k, k + 2), 16) / 255);
const css = (colour) => `rgb(${colour.map((part) => Math.round(255 * part))})`;
const [PALETTE, RAMP] = [DATA.colours.palette, DATA.colours.ramp].map((own) => own.map(rgb));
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
    entry.colour = by === "weight" ? RAMP[key] : PALETTE[(by === "box" && DATA.names ? key : place) % PALETTE.length];
    entry.label = { box: plan.name(entry.row), stop: key < 0 ? "no stop" : `stop ${key}`, weight: range + weightOf(entry.most) }[by];
  });
  return { keyOf, keys, entries };
}

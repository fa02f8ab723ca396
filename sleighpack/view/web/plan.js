// The packing as the page reads it: its columns, its steps, and words for them. DATA is page.py's.

const AXES = [0, 1, 2];
const number = (value, digits = 6) => value.toLocaleString("en", { maximumFractionDigits: digits });
const counted = (count, one, many) => `${number(count)} ${count === 1 ? one : many}`;
const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);
const lengths = (values) => withUnit(values.map((value) => number(value)).join(" × "), DATA.unit);
const distance = (value) => withUnit(number(value, value < 100 ? 3 : 1), DATA.unit);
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
  const [id, ...rest] = Array.from({ length: 9 }, (_, k) => column(k));
  return new Plan(id, rest.slice(0, 3), rest.slice(3, 6), rest[6], rest[7]);
}

class Plan {
  constructor(id, corners, sizes, weight, stop) {
    Object.assign(this, { id, corners, sizes, weight, stop });
  }

  name(row) { return DATA.names ? DATA.names[this.id[row]] : String(this.id[row]); }
  corner(row) { return this.corners.map((axis) => axis[row]); }
  size(row) { return this.sizes.map((axis) => axis[row]); }
  rowsOf(load) { return Array.from({ length: load.boxes }, (_, k) => load.first + k); }

  describe(row) {
    const at = this.corner(row).map((value) => number(value)).join(", ");
    const parts = [`${this.name(row)}: ${lengths(this.size(row))} at (${at})`];
    if (this.weight[row]) parts.push(`weight ${weightOf(this.weight[row])}`);
    if (this.stop[row] >= 0) parts.push(`stop ${this.stop[row]}`);
    return parts.join(", ");
  }

  /** Runs of like boxes that touch each other. */
  steps(load) {
    const steps = [];
    for (const row of this.rowsOf(load)) {
      const [low, size, last] = [this.corner(row), this.size(row), steps.at(-1)];
      const near = (a) => low[a] <= last.high[a] + 1e-7 && last.low[a] <= low[a] + size[a] + 1e-7;
      const alike = last && this.id[last.rows[0]] === this.id[row] && AXES.every((a) => size[a] === last.size[a]);
      if (alike && AXES.every(near)) {
        last.rows.push(row);
        last.low = AXES.map((a) => Math.min(last.low[a], low[a]));
        last.high = AXES.map((a) => Math.max(last.high[a], low[a] + size[a]));
      } else steps.push({ rows: [row], size, low, high: AXES.map((a) => low[a] + size[a]) });
    }
    return steps;
  }

  instruction({ rows, size, low, high }) {
    const grid = AXES.map((a) => Math.round((high[a] - low[a]) / size[a]));
    const shape = ["deep", "across", "high"].flatMap((word, a) => (grid[a] > 1 ? `${grid[a]} ${word}` : []));
    const isGrid = rows.length > 1 && grid[0] * grid[1] * grid[2] === rows.length;
    const from = (value, wall) => (value ? `${distance(value)} from the ${wall}` : `at the ${wall}`);
    const place = [from(low[0], DATA.door ? "far wall" : "back"), from(low[1], "left")];
    place.push(low[2] ? `${distance(low[2])} up` : "on the floor");
    const what = `${rows.length} × ${this.name(rows[0])}, as ${lengths(size)}`;
    return `${what}${isGrid ? `, ${shape.join(", ")}` : ""}: ${place.join(", ")}.`;
  }
}

function figures(load) {
  const parts = [counted(load.boxes, "box", "boxes"), `${Math.floor(100 * load.fill + 1e-9)}% full`];
  if (load.weight) parts.push(`cargo ${weightOf(load.weight)}`);
  if (load.gross_weight > load.weight) parts.push(`gross ${weightOf(load.gross_weight)}`);
  if (load.boxes) parts.push(`uses ${lengths(load.extent)}`);
  const centre = load.centre_of_gravity?.map((value) => number(value, value < 100 ? 2 : 0));
  if (centre && load.boxes) parts.push(`centre of gravity at (${centre.join("; ")})`);
  return parts.join(", ");
}

const rgb = (hex) => [1, 3, 5].map((k) => parseInt(hex.slice(k, k + 2), 16) / 255);
const css = (colour) => `rgb(${colour.map((part) => Math.round(255 * part))})`;
const PALETTE = DATA.colours.map(rgb);
const RAMP = ["#fff3c4", "#fcd37b", "#f5a04c", "#dd6435", "#a5322a"].map(rgb);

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
    const shade = [1, 0.72, 1.18][Math.floor(place / PALETTE.length) % 3];
    const range = entry.least < entry.most ? `${number(entry.least, 3)} to ` : "";
    entry.colour = by === "weight" ? RAMP[key] : PALETTE[place % PALETTE.length].map((part) => Math.min(part * shade, 1));
    entry.label = { box: plan.name(entry.row), stop: key < 0 ? "no stop" : `stop ${key}`, weight: range + weightOf(entry.most) }[by];
  });
  return { keyOf, keys, entries };
}

// The page's lists and controls, and its loading sheet. Users' text is only ever set as text.

const MOST_DRAWN = 60000;
const FIRST_DRAWN = 1500;
const MOST_LISTED = 300;
const MOST_SIDE_BY_SIDE = 48;
const STEP_MILLISECONDS = 900;
const OBSTACLE = [0.55, 0.57, 0.6];
const $ = (id) => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function swatch(colour) {
  const made = Object.assign(element("span"), { className: "swatch" });
  made.style.background = css(colour);
  return made;
}

/** A list of buttons. `press` marks one of them. */
function list(id, items, content, pick, most = MOST_LISTED) {
  const buttons = items.slice(0, most).map((item, k) =>
    Object.assign(element("button", ...content(item, k)), { onclick: () => pick(item, k) }));
  $(id).replaceChildren(...buttons);
  if (items.length > most) $(id).append(element("small", `and ${number(items.length - most)} more`));
}

function press(id, place) {
  $(id).querySelectorAll("button").forEach((button, k) => button.setAttribute("aria-pressed", k === place));
}

const titleOf = (load) => `${load.container}. ${load.name}`;
const leftOut = (order) => order.leftOut.map(([id, count, why]) => element("li", `${number(count)} × ${id}: ${why}`));

class Page {
  constructor(plan) {
    this.plan = plan;
    try {
      this.model = new Model($("scene"), $("labels"));
    } catch {
      $("stage").replaceChildren(element("p", "This browser has no WebGL, so only the lists are shown."));
    }
    const ways = { box: true, stop: plan.stop.some((stop) => stop >= 0), weight: plan.weight.some(Boolean) };
    $("colour").append(...Object.keys(ways).filter((way) => ways[way]).map((way) => new Option(way)));
    $("orders").hidden = !DATA.title;
    $("order-title").textContent = DATA.title;
    for (const order of DATA.orders) $("order").append(new Option(order.name));
    this.listen();
    this.openOrder();
  }

  listen() {
    $("order").onchange = () => this.openOrder();
    $("colour").onchange = () => { this.recolour(); this.paint(); };
    $("slider").oninput = () => this.goTo($("slider").valueAsNumber);
    $("back").onclick = () => this.goTo(Math.max((this.step ?? this.steps.length + 1) - 1, 0));
    $("next").onclick = () => this.goTo((this.step ?? 0) + 1);
    $("play").onclick = () => (this.timer ? this.pause() : this.play());
    $("print").onclick = () => print();
    $("key").onchange = () => this.openTop();
    $("from").onchange = $("to").onchange = () => this.openRange();
    onbeforeprint = () => this.writeSheet();
    matchMedia("print").onchange = ({ matches }) => matches && this.writeSheet();
    if (!this.model) return;
    $("scene").onpointermove = $("scene").onpointerdown = (event) => {
      const box = this.model.boxAt(event);
      $("hovered").hidden = !box;
      $("hovered").textContent = box ? box.name ?? this.plan.describe(box.row) : "";
    };
  }

  openOrder() {
    const order = (this.order = DATA.orders[$("order").selectedIndex]);
    document.title = $("headline").textContent = order.headline;
    $("bound").textContent = order.bound;
    $("left-out").replaceChildren(...leftOut(order).slice(0, MOST_LISTED * 10));
    $("notes").replaceChildren(...order.notes.map((note) => element("li", note)));
    $("lacking").hidden = !order.leftOut.length;
    $("noted").hidden = !order.notes.length;
    $("range").hidden = !order.profile;
    $("key").lastChild.disabled = Boolean(DATA.names);
    const choices = order.loads.length > 1 ? [null, ...order.loads] : order.loads;
    const content = (load) => (load
      ? [element("b", titleOf(load)), Object.assign(element("meter"), { value: load.fill }), element("small", figures(load))]
      : [element("b", `All ${number(order.loads.length)} side by side`)]);
    const pick = (load, k) => { press("containers", k); this.open(load ? [load] : order.loads); };
    list("containers", choices, content, pick, Infinity);
    if (order.profile) {
      this.drawProfile();
      this.openTop();
    } else pick(choices[0], 0);
  }

  /** Some containers side by side, or one with its steps; `rows` and `room` narrow it to a part. */
  open(loads, rows, room) {
    const drawn = loads.slice(0, MOST_SIDE_BY_SIDE);
    const pitch = AXES.map((a) => Math.max(0, ...drawn.map((load) => load.room[a])));
    const gap = Math.min(pitch[0], pitch[1]) / 3 + pitch[2] / 2;
    const across = Math.ceil(Math.sqrt((drawn.length * (pitch[0] + gap)) / (pitch[1] + gap)));
    this.parts = drawn.map((load, k) => ({
      load, rows: rows ?? this.plan.rowsOf(load),
      low: [Math.floor(k / across) * (pitch[0] + gap), (k % across) * (pitch[1] + gap), 0],
    }));
    this.total = loads.reduce((sum, load) => sum + load.boxes, 0);
    const rooms = this.parts.map(({ load, low }) => ({
      low, size: load.room, centre: load.boxes && load.centre_of_gravity,
      title: loads.length > 1 && `${load.container}: ${Math.floor(100 * load.fill + 1e-9)}%`,
    }));
    this.model?.setRooms(room ? [room] : rooms.length ? rooms : [{ low: [0, 0, 0], size: [0, 0, 0] }], DATA.door);
    this.steps = loads.length === 1 && !rows ? this.plan.steps(loads[0]) : [];
    $("slider").max = this.steps.length;
    $("player").hidden = Boolean(rows) || !loads.length;
    $("plan").hidden = Boolean(rows);
    for (const id of ["back", "play", "next", "slider"]) $(id).hidden = !this.steps.length;
    this.recolour();
    this.goTo(null);
  }

  recolour() {
    const by = $("colour").value;
    const rows = this.order.profile ? this.parts[0].rows : this.order.loads.flatMap((load) => this.plan.rowsOf(load));
    const { keyOf, keys, entries } = colouring(this.plan, by, rows);
    const here = new Map();
    for (const row of this.parts.flatMap((part) => part.rows)) here.set(keyOf(row), (here.get(keyOf(row)) ?? 0) + 1);
    Object.assign(this, { keyOf, colourOf: (row) => entries.get(keyOf(row)).colour, marked: null });
    const content = (key) => [swatch(entries.get(key).colour), `${entries.get(key).label} (${number(here.get(key))})`];
    list("legend", keys.filter((key) => here.has(key)), content, (key, k) => {
      this.marked = this.marked === key ? null : key;
      press("legend", this.marked === null ? -1 : k);
      this.paint();
    });
    const line = (step, k) => [swatch(this.colourOf(step.rows[0])), element("b", `Step ${k + 1} `), this.plan.instruction(step)];
    list("steps", this.steps, line, (_, k) => this.goTo(k + 1), 10 * MOST_LISTED);
  }

  /** Show the load after so many steps; null is the finished load. */
  goTo(step, playing = false) {
    if (!playing) this.pause();
    this.step = step === null || step > this.steps.length ? null : step;
    const [count, now] = [this.steps.length, this.steps[this.step - 1]];
    $("slider").value = this.step ?? count;
    press("steps", this.step - 1);
    $("instruction").textContent = now ? `Step ${this.step} of ${count}: ${this.plan.instruction(now)}`
      : count ? `${counted(count, "step", "steps")}. Sides read depth × width × height, as seen from the ${DATA.door ? "door" : "front"}.`
      : this.parts.length > 1 ? "Choose a container to see its steps." : "";
    this.paint();
  }

  play() {
    const advance = () => {
      this.goTo((this.step ?? 0) + 1, true);
      if (this.step === null) this.pause();
    };
    this.timer = setInterval(advance, STEP_MILLISECONDS);
    $("play").textContent = "Pause";
    advance();
  }

  pause() {
    clearInterval(this.timer);
    this.timer = null;
    $("play").textContent = "Play";
  }

  /** Earlier steps are pale. A kind that is marked in the legend is shown alone, since most lie inside. */
  paint() {
    const now = this.steps[this.step - 1]?.rows ?? [];
    const last = this.step === null ? Infinity : now.at(-1) ?? -1;
    const boxes = [];
    for (const { rows, low } of this.parts) {
      for (const row of rows) {
        if (row > last || boxes.length === MOST_DRAWN || (this.marked !== null && this.keyOf(row) !== this.marked)) continue;
        const colour = this.colourOf(row).map((part) => (row < now[0] ? 0.68 + 0.3 * part : part));
        boxes.push({ row, colour, size: this.plan.size(row), low: this.plan.corner(row).map((own, a) => own + low[a]) });
      }
    }
    $("shown").textContent = `${number(boxes.length)} of ${counted(this.total, "box", "boxes")} shown. Drag to turn, scroll or pinch to zoom.`;
    for (const { load, low } of this.parts) {
      for (const [name, corner, size] of load.obstacles) {
        boxes.push({ name, size, colour: OBSTACLE, low: corner.map((own, a) => own + low[a]) });
      }
    }
    this.model?.setBoxes(boxes);
  }

  // A stack of many boxes is shown in part: by the height of their tops, or by their ids.

  keys() {
    const { id, corners, sizes } = this.plan;
    const { first, boxes } = this.order.loads[0];
    const all = $("key").value === "id" ? id : corners[2].map((z, row) => z + sizes[2][row]);
    return all.subarray(first, first + boxes);
  }

  openTop(top = Infinity) {
    const sorted = this.keys().filter((key) => key <= top).sort();
    const some = $("key").value === "id" ? sorted.subarray(0, FIRST_DRAWN) : sorted.subarray(-FIRST_DRAWN);
    [$("from").value, $("to").value] = [some[0] ?? 0, some.at(-1) ?? 0];
    this.openRange();
  }

  openRange() {
    const [load] = this.order.loads;
    const [from, to] = [$("from").valueAsNumber || 0, $("to").value === "" ? Infinity : $("to").valueAsNumber];
    const rows = [];
    this.keys().forEach((key, k) => from <= key && key <= to && rows.length < MOST_DRAWN && rows.push(load.first + k));
    const [z, height] = [this.plan.corners[2], this.plan.sizes[2]];
    const floor = rows.reduce((least, row) => Math.min(least, z[row]), load.room[2]);
    const top = rows.reduce((most, row) => Math.max(most, z[row] + height[row]), floor);
    this.open([load], rows, { low: [0, 0, floor], size: [load.room[0], load.room[1], top - floor] });
  }

  drawProfile() {
    const { profile, loads } = this.order;
    const points = profile.map((share, k) => `${100 * share},${profile.length - k - 0.5}`).join(" ");
    $("profile").innerHTML = `<svg viewBox="0 0 100 ${profile.length}" preserveAspectRatio="none">
      <polygon points="0,${profile.length} ${points} 0,0" fill="#77aadd"/></svg><small>0% to 100%, from left to right</small>`;
    $("profile").firstChild.onclick = ({ clientY, currentTarget }) => {
      const { bottom, height } = currentTarget.getBoundingClientRect();
      $("key").value = "height";
      this.openTop((loads[0].room[2] * (bottom - clientY)) / height);
    };
  }

  /** For each container of the order at hand: its figures, its picture, and steps to tick off. */
  writeSheet() {
    const { order, plan } = this;
    const [before, step] = [this.parts.map((part) => part.load), this.step];
    const sections = order.leftOut.length ? [element("section", element("h2", "Left out"), element("ul", ...leftOut(order)))] : [];
    order.loads.forEach((load, k) => {
      const section = element("section", element("h2", titleOf(load)), element("p", figures(load)));
      if (k) section.className = "load";
      if (!order.profile) this.open([load]);
      if (this.model && k < MOST_SIDE_BY_SIDE) section.append(Object.assign(element("img"), { src: this.model.picture() }));
      const table = element("table");
      this.steps.forEach((own, place) => table.append(element("tr",
        element("td", `☐ ${place + 1}`), element("td", swatch(this.colourOf(own.rows[0])), plan.instruction(own)))));
      sections.push(section);
      if (this.steps.length) section.append(element("p", $("instruction").textContent), table);
    });
    $("sheet").replaceChildren(...sections);
    if (!order.profile) this.open(before.length > 1 ? order.loads : before);
    this.model?.fit();
    this.goTo(step);
  }
}

unpack().then((plan) => new Page(plan));

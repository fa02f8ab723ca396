// The page's lists and controls. Users' text is only ever set as text.

const MOST_DRAWN = 60000;
const FIRST_DRAWN = 1500;
const MOST_LISTED = 20000;
const MOST_SIDE_BY_SIDE = 48;
const STEP_MILLISECONDS = 900;
const $ = (id) => document.getElementById(id);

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

/** Hide the entries that lack the words of a search field. */
function sift(entries, field) {
  const wanted = $(field).value.trim().toLowerCase();
  for (const entry of entries) entry.hidden = !entry.textContent.toLowerCase().includes(wanted);
}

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
    $("orders").hidden = !DATA.title || DATA.nested;
    $("find-container").hidden = DATA.orders.flatMap((order) => order.loads).length < 2;
    $("order-title").textContent = DATA.title;
    for (const order of DATA.orders) $("order").append(new Option(order.name + (order.failed ? " (not packed)" : ""), order.name));
    this.listen();
    this.restore();
  }

  /** The address keeps the order, the container and the step. */
  restore() {
    const kept = new URLSearchParams(location.hash.slice(1));
    $("order").selectedIndex = Math.max(DATA.orders.findIndex((order) => order.name === kept.get("order")), 0);
    this.openOrder(Number(kept.get("container")));
    if (kept.has("order") && kept.get("order") !== this.order.name) this.lacks(`${DATA.title} ${kept.get("order")}`);
    else if (kept.has("step") && this.steps.length) this.goTo(Number(kept.get("step")) || 0);
  }

  remember() {
    const kept = new URLSearchParams(DATA.title ? { order: this.order.name } : {});
    if (this.loads.length === 1) kept.set("container", this.loads[0].container);
    if (this.step !== null) kept.set("step", this.step);
    try {
      history.replaceState(null, "", `#${kept}`);
    } catch { /* In a frame without an address there is nothing to keep. */ }
  }

  /** Go to a container of an order, by their places. */
  jump(order, container) {
    $("order").selectedIndex = order;
    this.openOrder(container);
  }

  /** The number of the inner load that a box of the outer plan is. */
  loadOf(row) { return Number(DATA.names[this.plan.id[row]][0].split(" ").at(-1)); }

  /** The outer load that carries the one that is open, if any. */
  get carrier() {
    const carries = (load) => this.plan.rowsOf(load).some((row) => this.loadOf(row) === this.loads[0].container);
    return this.loads.length === 1 ? DATA.orders[0].loads.find(carries) : undefined;
  }

  /** Show nothing in place of what was asked for, so that no other plan is taken for it. */
  lacks(what, near = []) {
    $("headline").textContent = `There is no ${what}`;
    $("bound").textContent = near.length ? `Near it: ${near.slice(0, 8).join(", ")}` : "";
    document.body.classList.add("lacking");
  }

  findOrder() {
    const wanted = $("find-order").value.trim();
    const names = DATA.orders.map((order) => order.name);
    const folded = names.map((name) => name.toLowerCase());
    const place = names.includes(wanted) ? names.indexOf(wanted) : folded.indexOf(wanted.toLowerCase());
    if (!wanted) this.openOrder();
    else if (place >= 0) this.jump(place);
    else this.lacks(`${DATA.title} ${wanted}`, names.filter((_, k) => folded[k].includes(wanted.toLowerCase())));
  }

  /** By its number, or as in `pallet 12`. A bare number is sought in the level that is open. */
  findContainer() {
    const wanted = $("find-container").value.trim().toLowerCase();
    const is = (load) => [`${load.container}`, `${load.noun} ${load.container}`].includes(wanted);
    const order = [this.order, ...DATA.orders].find(({ loads }) => loads.some(is));
    if (!wanted) this.openOrder();
    else if (order) this.jump(DATA.orders.indexOf(order), order.loads.find(is).container);
    else this.lacks(/^\d/.test(wanted) ? `container ${wanted}` : wanted);
  }

  print(isWhole) {
    this.printsAll = isWhole;
    this.writeSheet();
    print();
  }

  listen() {
    $("order").onchange = () => this.openOrder();
    $("find-order").oninput = () => this.findOrder();
    $("find-container").oninput = () => this.findContainer();
    $("up").onclick = () => this.jump(0, this.carrier?.container);
    $("down").onclick = () => this.jump(1);
    $("find-article").oninput = () => sift($("legend").children, "find-article");
    $("contents").onclick = () => this.jump(1, this.loadOf(this.steps[this.step - 1].first));
    $("colour").onchange = () => { this.recolour(); this.paint(); };
    $("slider").oninput = () => this.goTo($("slider").valueAsNumber);
    $("back").onclick = () => this.goTo(Math.max((this.step ?? this.steps.length + 1) - 1, 0));
    $("next").onclick = () => this.goTo((this.step ?? 0) + 1);
    $("play").onclick = () => (this.timer ? this.pause() : this.play());
    $("print").onclick = () => this.print(false);
    $("print-all").onclick = () => this.print(true);
    onafterprint = () => { this.printsAll = false; };
    $("key").onchange = () => this.openTop();
    $("from").onchange = $("to").onchange = () => this.openRange();
    onbeforeprint = () => this.writeSheet();
    matchMedia("print").onchange = ({ matches }) => matches && this.writeSheet();
    if (!this.model) return;
    $("scene").ondblclick = (event) => {
      const box = this.model.boxAt(event);
      if (this.isOuter && box?.row !== undefined) this.jump(1, this.loadOf(box.row));
    };
    $("scene").onpointermove = $("scene").onpointerdown = (event) => {
      const box = this.model.boxAt(event);
      $("hovered").hidden = !box;
      $("hovered").textContent = box ? box.name ?? this.plan.describe(box.row) : "";
    };
  }

  get isOuter() { return DATA.nested && this.order === DATA.orders[0]; }

  openOrder(container) {
    const order = (this.order = DATA.orders[$("order").selectedIndex]);
    document.title = $("headline").textContent = order.headline;
    $("bound").textContent = worded(order.bound);
    document.body.classList.remove("lacking");
    $("left-out").replaceChildren(...leftOut(order).slice(0, MOST_LISTED));
    $("notes").replaceChildren(...order.notes.map((note) => element("li", worded(note))));
    $("lacking").hidden = !order.leftOut.length;
    $("noted").hidden = !order.notes.length;
    $("range").hidden = !order.profile;
    $("key").lastChild.disabled = Boolean(DATA.names);
    document.body.classList.toggle("failed", order.failed);
    const choices = order.loads.length > 1 ? [null, ...order.loads] : order.loads;
    const content = (load) => (load
      ? [element("b", titleOf(load)), Object.assign(element("meter"), { value: load.fill }), element("small", figures(load, order.goods))]
      : [element("b", `All ${number(order.loads.length)} side by side`)]);
    const pick = (load, k) => { press("containers", k); this.open(load ? [load] : order.loads); };
    list("containers", choices, content, pick, Infinity);
    if (order.profile) {
      this.drawProfile();
      this.openTop();
    } else {
      const place = Math.max(choices.findIndex((load) => load?.container === container), 0);
      pick(choices[place], place);
    }
  }

  /** Some containers side by side, or one with its steps; `rows` and `room` narrow it to a part. */
  open(loads, rows, room) {
    const drawn = (this.loads = loads).slice(0, MOST_SIDE_BY_SIDE);
    const pitch = AXES.map((a) => Math.max(0, ...drawn.map((load) => load.room[a])));
    const gap = Math.min(pitch[0], pitch[1]) / 3 + pitch[2] / 2;
    const across = Math.ceil(Math.sqrt((drawn.length * (pitch[0] + gap)) / (pitch[1] + gap)));
    this.parts = drawn.map((load, k) => ({
      load, rows: rows ?? this.plan.rowsOf(load),
      low: [Math.floor(k / across) * (pitch[0] + gap), (k % across) * (pitch[1] + gap), 0],
    }));
    this.total = loads.reduce((sum, load) => sum + load.boxes, 0);
    const rooms = this.parts.map(({ load, low }) => ({
      low, size: load.room, door: load.door, deck: load.deck, centre: load.boxes && load.centre_of_gravity,
      voids: loads.length === 1 ? load.voids : [],
      title: loads.length > 1 && `${load.container}: ${Math.floor(100 * load.fill + 1e-9)}%`,
    }));
    this.model?.setRooms(room ? [room] : rooms.length ? rooms : [{ low: [0, 0, 0], size: [0, 0, 0] }]);
    this.steps = loads.length === 1 && !rows ? this.plan.steps(loads[0]) : [];
    $("slider").max = this.steps.length;
    $("player").hidden = Boolean(rows) || !loads.length;
    $("plan").hidden = Boolean(rows) || !loads.some((load) => load.steps.length);
    for (const id of ["back", "play", "next", "slider"]) $(id).hidden = !this.steps.length;
    $("checks").replaceChildren(...safety(loads));
    $("checked").hidden = !$("checks").children.length;
    $("checks-title").textContent = loads.length === 1 ? `Checks of ${loads[0].noun} ${loads[0].container}` : "Checks, each at its worst";
    $("print").textContent = loads.length === 1 ? `Print this ${loads[0].noun}` : DATA.title && !DATA.nested ? "Print this order" : "Print these";
    $("print-all").hidden = DATA.orders.length === 1 && loads.length === this.order.loads.length;
    $("down").hidden = !this.isOuter;
    $("down").textContent = `All ${this.order.goods[1]}`;
    $("up").hidden = !DATA.nested || this.isOuter;
    if (!$("up").hidden) $("up").textContent = this.carrier ? `Back to ${this.carrier.noun} ${this.carrier.container}` : "Back to the whole plan";
    this.recolour();
    this.goTo(null);
  }

  recolour() {
    const by = $("colour").value;
    const rows = this.order.profile ? this.parts[0].rows : this.order.loads.flatMap((load) => this.plan.rowsOf(load));
    const { keyOf, keys, entries } = colouring(this.plan, by, rows);
    const here = new Map();
    const open = this.order.profile ? rows : this.loads.flatMap((load) => this.plan.rowsOf(load));
    for (const row of open) here.set(keyOf(row), (here.get(keyOf(row)) ?? 0) + 1);
    const flagOf = (row) => ["fault", "fixed"].find((flag) => this.plan.is(flag, row));
    const colourOf = (row) => (flagOf(row) ? special(flagOf(row)) : entries.get(keyOf(row)).colour);
    Object.assign(this, { keyOf, colourOf, marked: null });
    const there = open.filter((row) => this.plan.is("fixed", row)).length;
    $("already").replaceChildren(...(there ? [swatch(special("fixed")), `${number(there)} already there; coloured boxes are new`] : []));
    const content = (key) => [swatch(entries.get(key).colour), `${entries.get(key).label} (${number(here.get(key))})`];
    list("legend", keys.filter((key) => here.has(key)), content, (key, k) => {
      this.marked = this.marked === key ? null : key;
      press("legend", this.marked === null ? -1 : k);
      this.paint();
    });
    sift($("legend").children, "find-article");
    const line = (step, k) => [swatch(this.colourOf(step.first)), element("b", `Step ${k + 1} `), step.text];
    list("steps", this.steps, line, (_, k) => this.goTo(k + 1));
  }

  /** Show the load after so many steps; null is the finished load. */
  goTo(step, playing = false) {
    if (!playing) this.pause();
    this.step = step === null || step > this.steps.length ? null : step;
    const [count, now] = [this.steps.length, this.steps[this.step - 1]];
    $("slider").value = this.step ?? count;
    press("steps", this.step - 1);
    $("instruction").textContent = now ? `Step ${this.step} of ${count}: ${now.text}`
      : count ? `${counted(count, "step", "steps")}.` : this.parts.length > 1 ? "Choose a container to see its steps." : "";
    $("reading").textContent = count ? `Sides read depth × width × height, as seen from the ${this.loads[0].door ? "door" : "front"}.` : "";
    $("contents").hidden = !(now && this.isOuter);
    this.remember();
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
    const now = this.steps[this.step - 1];
    const last = this.step === null ? Infinity : now?.last ?? this.steps[0].first - 1;
    $("hovered").hidden = true;
    const boxes = [];
    for (const { rows, low } of this.parts) {
      for (const row of rows) {
        if (row > last || boxes.length === MOST_DRAWN || (this.marked !== null && this.keyOf(row) !== this.marked)) continue;
        const colour = this.colourOf(row).map((part) => (row < now?.first ? 0.68 + 0.3 * part : part));
        const marks = { drum: this.plan.is("drum", row), seen: row >= now?.first || this.plan.is("fault", row) };
        boxes.push({ row, colour, ...marks, size: this.plan.size(row), low: this.plan.corner(row).map((length, a) => length + low[a]) });
      }
    }
    $("shown").textContent = `${number(boxes.length)} of ${counted(this.total, ...this.order.goods)} shown. Drag to turn, scroll or pinch to zoom.`;
    for (const { load, low } of this.parts) {
      for (const [name, corner, size] of load.obstacles) {
        boxes.push({ name, size, colour: special("obstacle"), low: corner.map((length, a) => length + low[a]) });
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
    const lows = $("key").value === "id" ? this.keys() : this.plan.corners[2].subarray(load.first);
    this.keys().forEach((key, k) => from <= key && lows[k] <= to && rows.length < MOST_DRAWN && rows.push(load.first + k));
    const [z, height] = [this.plan.corners[2], this.plan.sizes[2]];
    const floor = rows.reduce((least, row) => Math.min(least, z[row]), load.room[2]);
    const top = rows.reduce((most, row) => Math.max(most, z[row] + height[row]), floor);
    this.open([load], rows, { low: [0, 0, floor], size: [load.room[0], load.room[1], top - floor] });
  }

  drawProfile() {
    const { profile, loads } = this.order;
    const points = profile.map((share, k) => `${100 * share},${profile.length - k - 0.5}`).join(" ");
    $("profile").innerHTML = `<svg viewBox="0 0 100 ${profile.length}" preserveAspectRatio="none">
      <polygon points="0,${profile.length} ${points} 0,0" fill="${css(PALETTE[0])}"/></svg><small>0% to 100%, from left to right</small>`;
    $("profile").firstChild.onclick = ({ clientY, currentTarget }) => {
      const { bottom, height } = currentTarget.getBoundingClientRect();
      $("key").value = "height";
      this.openTop((loads[0].room[2] * (bottom - clientY)) / height);
    };
  }

  writeSheet() {
    const shown = document.body.classList.contains("lacking") ? [[]] : [[this.order], this.loads];
    $("sheet").replaceChildren(...sheetOf(this.plan, $("colour").value, ...(this.printsAll ? [DATA.orders] : shown)));
  }
}

unpack().then((plan) => new Page(plan));

// The parts of the page that are drawn from the state. Users' text is only ever set as text.

const $ = (id) => document.getElementById(id);
const made = (tag, properties, ...children) => Object.assign(element(tag, ...children), properties);
const USUAL = {
  "20ft": "20 ft container", "40ft": "40 ft container", "40hc": "40 ft high cube", trailer: "13.6 m trailer", "euro-pallet": "Euro pallet",
};
const BOX_FIELDS = {
  id: "name or article", length: "length", width: "width", height: "height", dimensions: "all three sides", diameter: "diameter",
  quantity: "quantity", weight: "weight of one", total_weight: "weight of the row", value: "value of one", [ORDER]: "order: a plan for each",
  stop: "stop", rotation: "turning", upright: "this side up", stackable: "stackable", unstackable: "do not stack", fragile: "fragile",
  max_load: "most weight on top", max_layers: "most layers", floor_only: "on the floor only", together: "group that stays together",
  apart: "group that stays apart", must_load: "must be loaded", max_per_container: "most in a container", clearance: "gap around it",
  unit: "unit of length", weight_unit: "unit of weight",
};
const CONTAINER_FIELDS = {
  name: "name", length: "length", width: "width", height: "height", max_weight: "most cargo weight", tare: "own weight", cost: "cost", count: "how many",
};

/** Build a part anew only if what it shows has changed, so that a field keeps its focus. */
function part(id, shown, build) {
  const key = JSON.stringify(shown);
  if ($(id).key !== key) Object.assign($(id), { key }).replaceChildren(...build());
}

const lines = (id, texts) => part(id, texts, () => texts.map((text) => element("li", inPlannersWords(text))));

function menu(options, value, onchange) {
  const select = made("select", { onchange: () => onchange(select.value) }, ...options.map(([key, label]) => new Option(label, key)));
  return Object.assign(select, { value });
}

/** A file's name and first rows, with a menu over each column. */
function drawTable(name) {
  const [file, preview, choices] = [state[name], state.previews[name], state.choices[name] ?? {}];
  const fields = name === "cartons" ? CONTAINER_FIELDS : BOX_FIELDS;
  const read = state.reading?.[name === "cartons" ? "container_columns" : "columns"];
  const asRead = (title) => {
    const field = Object.keys(read ?? {}).find((key) => read[key] === title);
    return read ? `(${fields[field] ?? field?.replaceAll("_", " ") ?? "only copied"})` : "automatic";
  };
  const head = (title, place) => {
    const options = [["", ""], [UNUSED, UNUSED], ...Object.entries(fields)];
    const select = menu(options, choices[place] ?? "", (field) => choose(name, place, field));
    return element("th", title, Object.assign(select, { ariaLabel: `What ${title} holds` }));
  };
  part(`${name}-table`, [file?.stamp, file?.name, preview], () => {
    if (!file) return [];
    const top = element("p", `${file.name} `, made("button", { onclick: () => take(name, null) }, "Remove"));
    if (preview?.sheets.length > 1) {
      const sheets = [...preview.sheets].sort().map((sheet) => [sheet, sheet]);
      top.append(" ", element("label", "Sheet ", menu(sheets, preview.sheets[0], (sheet) => take(name, { ...file, sheet }))));
    }
    if (!preview?.titles.length) return [top];
    const rows = preview.rows.map((row) => element("tr", ...row.map((cell) => element("td", cell))));
    return [top, made("div", { className: "scrolls" }, element("table", element("tr", ...preview.titles.map(head)), ...rows))];
  });
  $(`${name}-table`).querySelectorAll("th select").forEach((select, place) => {
    select.value = choices[place] ?? "";
    select.options[0].text = select.value ? "automatic" : asRead(preview.titles[place]);
  });
}

/** The containers of one level: the usual ones to tick, and the fields of each that is chosen. */
function drawTypes(level) {
  const set = (types) => update({ [level]: types });
  const card = (type, place) => {
    const change = (key, value) => set(state[level].map((other, k) => (k === place ? { ...other, [key]: value } : other)));
    const field = (key, label, placeholder = "") => element("label", label, made("input", {
      name: key, value: type[key] ?? "", placeholder, ...(key === "name" ? {} : { type: "number", min: 0, step: "any" }),
      oninput: ({ target }) => change(key, target.value),
    }));
    const units = (key, label, names) => element("label", label, menu(names.map((unit) => [unit, unit]), type[key], (unit) => change(key, unit)));
    const sides = type.usual ? [
      ...(type.usual === "euro-pallet" ? [field("height", "Height of the load, mm", "1800")] : []), field("max_weight", "Most cargo, kg", "the usual"),
    ] : [
      field("name", "Name"), field("length", "Inner length"), field("width", "Inner width"), field("height", "Inner height"),
      units("unit", "Sides in", ["mm", "cm", "m", "in", "ft"]), field("max_weight", "Most cargo weight", "no limit"), units("weight_unit", "Weight in", ["g", "kg", "t", "lb"]),
      element("label", "It is a", menu([["", "box with walls"], ["yes", "pallet"]], type.pallet ?? "", (yes) => change("pallet", yes))),
    ];
    const remove = made("button", { onclick: () => set(state[level].filter((_, k) => k !== place)) }, "Remove");
    const fields = made("div", { className: "fields" }, ...sides, field("cost", "Cost of one", "all alike"), field("count", "How many there are", "any number"), remove);
    return made("div", { className: "type" }, element("h3", USUAL[type.usual] ?? "Your own"), fields);
  };
  const tick = ([usual, label]) => element("label", made("input", {
    type: "checkbox", name: level, value: usual, checked: state[level].some((type) => type.usual === usual),
    onchange: ({ target }) => set(target.checked ? [...state[level], { usual }] : state[level].filter((type) => type.usual !== usual)),
  }), ` ${label}`);
  const add = made("button", { onclick: () => set([...state[level], { unit: "cm", weight_unit: "kg" }]) }, "Add a size of your own");
  part(level, state[level].map((type) => type.usual), () => [
    made("div", { className: "usual" }, ...Object.entries(USUAL).map(tick), add), ...state[level].map(card),
  ]);
}

function drawReading() {
  const reading = state.boxes && state.reading?.key === inputKey() ? state.reading : { isAwaited: Boolean(state.boxes) };
  const { boxes, orders, unit, weight_unit, notes = [], warnings = [], faults = [], containers = [] } = reading;
  const units = [unit ? `lengths in ${unit}` : "lengths in the container's unit", weight_unit && `weights in ${weight_unit}`];
  const amounts = [`${boxes?.toLocaleString("en")} ${boxes === 1 ? "box" : "boxes"}${orders ? ` in ${orders.toLocaleString("en")} orders` : ""}`, ...units];
  const listed = containers.length ? [`containers in the list: ${containers.join(", ")}`] : [];
  const sentences = [amounts.filter(Boolean).join(", "), ...notes, ...listed].map((text) => `${text[0].toUpperCase()}${text.slice(1)}.`);
  $("counted").textContent = reading.isAwaited ? "Reading …" : boxes === undefined ? "" : inPlannersWords(sentences.join(" "));
  $("reading-error").textContent = reading.error ?? "";
  lines("warnings", [...warnings, ...faults.map((fault) => `This order cannot be packed: ${fault}`)]);
}

function drawPlan() {
  const { job, plan, isStarting } = state;
  const words = (best) => (best ? `${best.headline}. ${inPlannersWords(best.proof ?? "")}` : "");
  const moved = plan?.best.moved ?? null;
  const ended = `${plan?.wasStopped ? "Stopped. " : ""}${words(plan?.best)}${moved === null ? "" : ` Boxes that moved: ${moved}.`}`;
  const busy = { waiting: "Waiting for its turn …", running: `Packing … ${words(job?.best)}` }[job?.state] ?? "Drawing the plan …";
  $("progress").textContent = isStarting ? "Sending …" : job ? busy : ended;
  $("pack").disabled = isStarting || Boolean(job);
  $("stop").hidden = !job;
  $("error").textContent = state.error;
  $("stale").hidden = !plan || plan.key === inputKey();
  $("result").classList.toggle("stale", !$("stale").hidden);
  $("result").hidden = !plan;
  $("keep-part").hidden = !canKeep();
  lines("told", plan?.best.warnings ?? []);
  const { rows_left_out: count = 0, left_out: rows = [] } = plan?.best ?? {};
  $("unpacked").hidden = !count;
  $("unpacked-title").textContent = `Not packed: ${count} of the list's rows${count > rows.length ? `; the first ${rows.length} are here, and all in the .xlsx` : ""}`;
  lines("left-out", rows.map(({ id, quantity, reason, ...order }) => [...Object.entries(order).map((pair) => pair.join(" ")), leftOutLine([id, quantity, reason])].join(", ")));
  // Chromium gives a frame of another origin its own process, and then at times no size.
  part("frame", plan?.id, () => (plan ? [made("iframe", { id: "plan", title: "The plan", sandbox: "allow-scripts allow-modals allow-same-origin", srcdoc: plan.page })] : []));
}

function draw() {
  for (const control of document.querySelectorAll("[data-setting]")) {
    const [property, value] = [control.type === "checkbox" ? "checked" : "value", state.settings[control.id]];
    if (control[property] !== value) control[property] = value;
  }
  if ($("cells").value !== (state.boxes?.text ?? "")) $("cells").value = state.boxes?.text ?? "";
  $("connection").hidden = !state.isOffline;
  $("asking").hidden = !state.needsToken;
  $("how").hidden = !state.boxes;
  $("stable-part").hidden = state.settings.physics;
  for (const name of ["items", "cartons", "earlier", "then"]) if (name === "then" ? state.then.length : state[name]) $(`${name}-part`).open = true;
  ["boxes", "items", "cartons", "earlier"].forEach(drawTable);
  ["first", "then"].forEach(drawTypes);
  drawReading();
  drawPlan();
  followInput();
}

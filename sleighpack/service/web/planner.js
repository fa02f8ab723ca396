// The planner's page: send a table, show how it was read, start a job and show its plan.
// Users' text is only ever set as text, and the plan runs in a frame without this page's rights.
const $ = (id) => document.getElementById(id);
const FIELDS = ["id", "length", "width", "height", "quantity", "weight", "stop", "rotation"];
const WATCH_MILLISECONDS = 400;
let [table, job, readings] = [null, null, 0];

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

async function call(method, path, body) {
  const headers = { "Content-Type": "application/json", Authorization: `Bearer ${$("token").value}` };
  const response = await fetch(path, { method, headers, body: body && JSON.stringify(body) });
  if (response.status === 401) $("asking").hidden = false;
  if (!response.ok) throw new Error((await response.json()).detail);
  return response;
}

/** Show what goes wrong in an action. */
const guarded = (action) => async (event) => {
  $("error").textContent = "";
  try {
    await action(event);
  } catch (error) {
    $("error").textContent = error.message;
  }
};

function source() {
  if (!table) throw new Error("Choose a spreadsheet first, or paste its cells.");
  const named = FIELDS.map((field) => [field, $(`column-${field}`).value.trim()]).filter(([, header]) => header);
  return {
    table: { ...table, sheet: $("sheet").value || null }, columns: Object.fromEntries(named),
    by: $("by").value || null, unit: $("unit").value || null, weight_unit: $("weight_unit").value || null,
  };
}

function problem() {
  const usual = [...$("usual").querySelectorAll(":checked")].map((box) => box.value);
  const containers = [...usual, ...$("containers").value.split("\n").map((line) => line.trim()).filter(Boolean)];
  if (!containers.length && $("goal").value !== "carton") throw new Error("Choose a container first.");
  return {
    ...source(), containers, goal: $("goal").value, rotation: $("rotation").value || null,
    support: $("support").value / 100, stable: $("stable").checked,
    partial: $("partial").checked && $("goal").value === "bins", time_limit: Number($("seconds").value) || null,
  };
}

const read = guarded(async () => {
  const turn = ++readings;
  $("reading").hidden = !table;
  $("counted").textContent = "";
  for (const id of ["rows", "warnings"]) $(id).replaceChildren();
  if (!table) return;
  const found = await (await call("POST", "read", source())).json();
  if (turn !== readings) return;
  const unused = found.unused.length ? ` Not used: ${found.unused.join(", ")}.` : "";
  const units = `lengths in ${found.unit ?? "the container's unit"}`;
  $("counted").textContent = `${found.boxes.toLocaleString("en")} boxes, ${units}.${unused} ${found.notes.join("; ")}`;
  $("warnings").append(...found.warnings.map((warning) => element("li", warning)));
  $("headers").replaceChildren(...[...Object.values(found.columns), ...found.unused].map((header) => new Option(header)));
  for (const field of FIELDS) $(`column-${field}`).placeholder = found.columns[field] ?? "none";
  const line = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, String(cell))));
  $("rows").append(line("th", Object.keys(found.first_rows[0] ?? {})), ...found.first_rows.map((row) => line("td", Object.values(row))));
});

function take(file) {
  const reader = new FileReader();
  reader.onload = () => {
    table = { name: file.name.slice(-200), base64: reader.result.split(",")[1] ?? "" };
    $("cells").value = "";
    read();
  };
  if (file) reader.readAsDataURL(file);
}

async function watch(own) {
  let found;
  do {
    await new Promise((resolve) => setTimeout(resolve, WATCH_MILLISECONDS));
    found = await (await call("GET", `jobs/${own}`)).json();
    const isBusy = ["waiting", "running"].includes(found.state);
    const words = found.best ? `${found.best.headline}. ${found.best.proof ?? ""}` : "";
    $("progress").textContent = `${isBusy ? "Packing … " : ""}${words}`;
    $("stop").hidden = !($("pack").disabled = isBusy);
  } while ($("pack").disabled);
  if (found.error) throw new Error(found.error);
  $("told").replaceChildren(...(found.best?.warnings ?? []).map((warning) => element("li", warning)));
  if (!found.best?.packed) return;
  const page = await (await call("GET", `jobs/${own}/plan.html`)).text();
  $("result").hidden = false;
  $("plan").srcdoc = page;
}

$("columns").append(...FIELDS.map((field) => {
  const input = Object.assign(element("input"), { id: `column-${field}` });
  input.setAttribute("list", "headers");
  return element("label", field, input);
}));
$("reading").onchange = $("token").onchange = read;
$("file").onchange = () => take($("file").files[0]);
$("cells").oninput = () => {
  table = $("cells").value.trim() ? { name: "the pasted cells", text: $("cells").value } : null;
  clearTimeout(read.timer);
  read.timer = setTimeout(read, WATCH_MILLISECONDS);
};
ondragover = (event) => event.preventDefault();
ondrop = (event) => {
  event.preventDefault();
  take(event.dataTransfer.files[0]);
};
$("pack").onclick = guarded(async () => {
  job = (await (await call("POST", "jobs", problem())).json()).id;
  $("result").hidden = true;
  $("told").replaceChildren();
  await watch(job).finally(() => { $("pack").disabled = false; });
});
$("stop").onclick = guarded(() => call("DELETE", `jobs/${job}`));
$("print").onclick = () => $("plan").contentWindow.postMessage("print", "*");
for (const button of document.querySelectorAll("[data-suffix]")) {
  button.onclick = guarded(async () => {
    const download = `plan.${button.dataset.suffix}`;
    const href = URL.createObjectURL(await (await call("GET", `jobs/${job}/${download}`)).blob());
    Object.assign(element("a"), { href, download }).click();
  });
}

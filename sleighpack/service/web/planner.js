// What the planner does, and what follows from it.

const WATCH_MILLISECONDS = 300;
const TYPING_MILLISECONDS = 350;

/** Show what goes wrong in an action. */
const guarded = (action) => async (...given) => {
  try {
    await action(...given);
  } catch (error) {
    update({ error: error instanceof Refusal ? error.message : "The service is busy or does not answer. Try again." });
  }
};

function take(name, file) {
  const stamped = file && { ...file, stamp: stampOf(file.base64 ?? file.text) };
  update({ [name]: stamped, error: "", ...(file ? {} : showing(name, null)) });
}

/** The changes that a new preview brings. Choices and units hold only for the same titles. */
function showing(name, preview) {
  const changes = { previews: { ...state.previews, [name]: preview } };
  const before = state.previews[name];
  if (!before || JSON.stringify(before.titles) === JSON.stringify(preview?.titles)) return changes;
  const settings = name === "boxes" ? { ...state.settings, unit: "", weight_unit: "" } : state.settings;
  return { ...changes, settings, choices: { ...state.choices, [name]: {} } };
}

/** A field has one column, so another that had it gives it up. */
function choose(name, place, field) {
  const others = Object.entries(state.choices[name] ?? {}).filter(([, other]) => other !== field || field === UNUSED);
  update({ choices: { ...state.choices, [name]: { ...Object.fromEntries(others), [place]: field } } });
}

function openFile(name, file) {
  const reader = new FileReader();
  reader.onload = () => take(name, { name: file.name.slice(-200), base64: reader.result.split(",")[1] ?? "" });
  reader.onerror = () => update({ error: `${file.name} cannot be opened.` });
  if (file) reader.readAsDataURL(file);
}

async function refreshPreview(name) {
  const keyOf = () => state[name] && JSON.stringify([state[name].stamp, state[name].sheet, state.settings.encoding]);
  const key = keyOf();
  if (!key || state.previews[name]?.key === key) return;
  const request = { table: tableOf(name), holds: name === "cartons" ? "containers" : "boxes", encoding: state.settings.encoding || null };
  const preview = await fetched("json", "POST", "preview", request).catch(() => null);  // The reading will say why.
  if (key === keyOf()) update(showing(name, preview && { ...preview, key }));
}

const refreshPreviews = () => Promise.all(["boxes", "items", "cartons"].map(refreshPreview));

async function read() {
  await refreshPreviews();
  const key = inputKey();
  if (!state.boxes || (state.reading?.key === key && !state.reading.error)) return;
  const found = await fetched("json", "POST", "read", problem()).catch((error) => ({ error: error.message }));
  if (key === inputKey()) update({ reading: { ...found, key } });
}

/** Read the input again, once it has stopped changing. */
function followInput() {
  if (followInput.key === inputKey()) return;
  followInput.key = inputKey();
  clearTimeout(followInput.timer);
  followInput.timer = setTimeout(read, TYPING_MILLISECONDS);
}

const canKeep = () => Boolean(state.plan?.isOfOneLevel) && !state.then.length && !problem().by;

async function earlierPlan() {
  if (state.earlier || !(state.settings.keep && canKeep())) return tableOf("earlier");
  return (await (await call("GET", `jobs/${state.plan.id}/plan.json`)).json()).placements;
}

/** Follow the job to its end. One that gives no plan leaves the last plan in place. */
async function watch() {
  const { id, key, isOfOneLevel } = state.job;
  const isWanted = () => state.job?.id === id;
  try {
    while (isWanted() && ["waiting", "running"].includes(state.job.state)) {
      await pause(WATCH_MILLISECONDS);
      const found = await fetched("json", "GET", `jobs/${id}`);
      if (isWanted()) update({ job: { ...state.job, ...found } });
    }
    if (!isWanted()) return;
    const { best, error, state: end } = state.job;
    const lacking = (best?.left_out ?? []).slice(0, 10).map((row) => `${leftOutLine([row.id, row.quantity, row.reason])}.`);
    const why = best ? [`${best.headline}.`, best.proof, ...(best.proof ? [] : lacking)].join(" ") : "Stopped before there was a plan.";
    if (!best?.packed) throw new Refusal(409, error ?? why);
    const page = await fetched("text", "GET", `jobs/${id}/plan.html`);
    if (isWanted()) update({ job: null, error: error ?? "", plan: { id, key, best, page, isOfOneLevel, wasStopped: end === "cancelled" } });
  } catch (error) {
    if (error.status !== 401 && isWanted()) update({ job: null, error: error.message });
  }
}

async function pack() {
  update({ error: lack(), isStarting: !lack() });
  if (state.error) return;
  try {
    await refreshPreviews();
    const [key, request] = [inputKey(), { ...problem(), time_limit: Number(state.settings.seconds) || null }];
    const job = await (await call("POST", "jobs", { ...request, keep: await earlierPlan() })).json();
    update({ job: { ...job, key, isOfOneLevel: !(request.by || request.then) } });
    watch();
  } finally {
    update({ isStarting: false });
  }
}

async function download(suffix) {
  const href = URL.createObjectURL(await (await call("GET", `jobs/${state.plan.id}/plan.${suffix}`)).blob());
  made("a", { href, download: `plan.${suffix}` }).click();
}

function listen() {
  for (const control of document.querySelectorAll("[data-setting]")) {
    control.oninput = () => update({ settings: { ...state.settings, [control.id]: control.type === "checkbox" ? control.checked : control.value } });
  }
  for (const chooser of document.querySelectorAll("[data-file]")) {
    chooser.onchange = () => {
      openFile(chooser.dataset.file, chooser.files[0]);
      chooser.value = "";  // Else the same file, edited and chosen again, would be no change.
    };
  }
  $("cells").oninput = () => take("boxes", $("cells").value ? { name: "the pasted cells", text: $("cells").value } : null);
  ondragover = (event) => event.preventDefault();
  ondrop = (event) => {
    if (event.target.type === "file" || !event.dataTransfer.files.length) return;
    event.preventDefault();
    openFile("boxes", event.dataTransfer.files[0]);
  };
  $("token").onchange = () => {
    sessionStorage.setItem("token", $("token").value.trim());
    update({ needsToken: false, reading: null, error: "" });
    read();
    if (state.job) watch();
  };
  $("pack").onclick = guarded(pack);
  $("stop").onclick = guarded(() => call("DELETE", `jobs/${state.job.id}`));
  $("clear").onclick = guarded(async () => {
    const { job } = state;
    update(fresh());
    if (job) await call("DELETE", `jobs/${job.id}`);
  });
  for (const button of document.querySelectorAll("[data-suffix]")) button.onclick = guarded(() => download(button.dataset.suffix));
}

restore().then(() => {
  listen();
  draw();
  document.body.inert = false;
  if (state.job) watch();
});

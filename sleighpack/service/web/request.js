// From the state to a request, and the calls to the service.

const UNUSED = "not used";
const ORDER = "order";

class Refusal extends Error {
  constructor(status, detail) {
    super(inPlannersWords(detail));
    this.status = status;
  }
}

/** Raises a Refusal if the service has said no, and another error if it has not answered. */
async function call(method, path, body) {
  const token = sessionStorage.getItem("token");
  const headers = { "Content-Type": "application/json", "X-Sleighpack-Page": "1" };
  if (token) headers.Authorization = `Bearer ${token.replace(/[^ -~]/g, "?")}`;
  const response = await fetch(path, { method, headers, body: body && JSON.stringify(body) });
  if (response.ok) return response;
  if (response.status === 401) {
    update({ needsToken: true });
    throw new Refusal(401, "Enter the service's token at the top of the page.");
  }
  if (response.status === 413) throw new Refusal(413, "The files are too large: together they may have 7 MB.");
  if ([429, 502, 503, 504].includes(response.status)) throw new Error("The service is busy, or is not running.");
  throw new Refusal(response.status, (await response.json()).detail);
}

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** For a call that does no harm twice: try until the service answers. */
async function patiently(work) {
  for (;;) {
    try {
      const found = await work();
      if (state.isOffline) update({ isOffline: false });
      return found;
    } catch (error) {
      update({ isOffline: !(error instanceof Refusal) });
      if (error instanceof Refusal) throw error;
      await pause(1000);
    }
  }
}

const fetched = (form, ...request) => patiently(async () => (await call(...request))[form]());

function tableOf(name) {
  if (!state[name]) return null;
  const { stamp, ...table } = state[name];
  return table;
}

/** Each column of a file for which something is chosen, as its field and its title. */
function chosen(name) {
  const titles = state.previews[name]?.titles ?? [];
  return Object.entries(state.choices[name] ?? {}).filter(([place, field]) => field && titles[place]).map(([place, field]) => {
    const title = titles[place];
    const isVague = title === `column ${Number(place) + 1}` || /^\d+$/.test(title) || titles.indexOf(title) !== titles.lastIndexOf(title);
    return [field, isVague && field !== UNUSED ? String(Number(place) + 1) : title];
  });
}

/** A usual type is sent as its name with options, and one of the user's own as an object. */
function containerOf({ usual, unit, weight_unit, name, pallet, ...amounts }) {
  const given = Object.entries(amounts).filter(([, text]) => text);
  if (usual) return [usual, ...given.map(([key, text]) => `${key}=${text}${{ height: "mm", max_weight: "kg" }[key] ?? ""}`)].join(",");
  const numbers = Object.fromEntries(given.map(([key, text]) => [key, Number(text)]));
  return { ...numbers, unit, weight_unit, name: name || undefined, pallet: Boolean(pallet) };
}

/** What the user must still say of one level's containers, if anything. */
function lackIn(types, hasList) {
  if (types.some((type) => !type.usual && !(type.length && type.width && type.height))) return "Give each of your own containers a length, a width and a height.";
  const needsCosts = hasList || types.some((type) => type.cost);
  return needsCosts && types.some((type) => !type.cost) ? "Give each container a cost, so that they can be held against each other." : "";
}

function lack() {
  if (!state.boxes) return "Choose a spreadsheet first, or paste its cells.";
  if (!state.first.length && !state.cartons && state.settings.goal !== "carton") return "Choose a container first.";
  return lackIn(state.first, state.cartons) || lackIn(state.then, false);
}

/** The problem, with each file as `asFile` gives it. */
function problem(asFile = tableOf) {
  const { unit, weight_unit, encoding, goal, rotation, support, physics, stable, partial } = state.settings;
  const [goods, cartons] = [[...chosen("boxes"), ...chosen("items")], chosen("cartons")];
  const columns = (pairs) => Object.fromEntries(pairs.filter(([field]) => ![UNUSED, ORDER].includes(field)));
  const types = (list) => (list.length && !lackIn(list, false) ? list.map(containerOf) : null);
  return {
    table: asFile("boxes"), items: asFile("items"), container_table: asFile("cartons"),
    columns: columns(goods), container_columns: columns(cartons), by: goods.find(([field]) => field === ORDER)?.[1] ?? null,
    ignore: [...goods, ...cartons].filter(([field]) => field === UNUSED).map(([, title]) => title),
    unit: unit || null, weight_unit: weight_unit || null, encoding: encoding || null,
    containers: types(state.first), then: types(state.then), goal, rotation: rotation || null,
    support: support / 100, physics, stable: stable || physics, partial: partial && ["bins", "load"].includes(goal),
  };
}

/** It changes whenever the input does. */
const inputKey = () => JSON.stringify(problem((name) => state[name] && [state[name].stamp, state[name].sheet]));

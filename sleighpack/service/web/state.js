// The page's one state. It changes only through `update`, which stores it and draws the page.

const fresh = () => ({
  // Each file is a table as the service takes it, with a `stamp` of its contents.
  boxes: null, items: null, cartons: null, earlier: null,
  // For each file: its preview, and what the user has chosen for its columns, by their places.
  previews: {}, choices: {},
  // The types of container of the first level, and of the second.
  first: [], then: [],
  settings: {
    unit: "", weight_unit: "", encoding: "", goal: "bins", rotation: "", support: "", seconds: "",
    physics: true, stable: true, partial: false, keep: false,
  },
  // `reading`, `job` and `plan` each have the `key` of the input that they are for.
  reading: null, job: null, plan: null, error: "",
});
/** What a reload need not keep. */
const PASSING = { isStarting: false, isOffline: false, needsToken: false };
const state = { ...fresh(), ...PASSING };

const settled = (request) => new Promise((resolve, reject) => {
  request.onsuccess = () => resolve(request.result);
  request.onerror = () => reject(request.error);
});
let database = null;
const shelf = (mode) => database?.transaction("state", mode).objectStore("state");

function update(changes) {
  Object.assign(state, changes);
  const kept = shelf("readwrite");
  for (const name of Object.keys(changes)) if (!(name in PASSING)) kept?.put(changes[name], name);
  kept?.transaction.commit();
  draw();
}

/** A browser that stores nothing still gives a page that works until it is closed. */
async function restore() {
  try {
    const opening = indexedDB.open(`sleighpack ${location.pathname}`);
    opening.onupgradeneeded = () => opening.result.createObjectStore("state");
    database = await settled(opening);
    const kept = shelf("readonly");
    const [names, values] = await Promise.all([kept.getAllKeys(), kept.getAll()].map(settled));
    names.forEach((name, k) => { state[name] = values[k]; });
  } catch {
    database = null;
  }
}

/** Two 32-bit hashes of a text. */
function stampOf(text) {
  let [one, other] = [0x811c9dc5, text.length];
  for (let k = 0; k < text.length; k++) {
    one = Math.imul(one ^ text.charCodeAt(k), 0x01000193);
    other = Math.imul(other, 31) + text.charCodeAt(k) | 0;
  }
  return `${one}/${other}`;
}

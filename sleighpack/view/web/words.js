// What the plan's page and the planner's page share.

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** The library's messages name flags. Each is put in the words of the planner's own controls. */
const ARGUMENT = String.raw`(?:'[^']*'(?:"'"'[^']*')*|[^\s,;]+)`;
const CONTROLS = [
  [String.raw`--(?:container-)?column (\w+)= leaves the column out`, "choose “not used” above that column to do without it"],
  [String.raw`--(?:container-)?column \w+=HEADER names a column, by its header or its number`, "say above each column what it holds"],
  [String.raw`--(?:container-)?column ${ARGUMENT} uses it`, "saying above it what it holds uses it"],
  [String.raw`--ignore ${ARGUMENT} leaves it out`, "choosing “not used” above it leaves it out"],
  [String.raw`--by HEADER names a column, by its header or its number`, "choose “order” above its column"],
  [String.raw`(?:, as in| as) --container \S+`, ", in its fields"],
  [String.raw`--weight-unit (g|kg|t|oz|lb)\b`, "$1 as the unit of weight"],
  [String.raw`--unit (mm|cm|dm|m|in|ft|yd)\b(?! the)`, "$1 as the unit of length"],
  ["--weight-unit", "unit of weight"],
  ["--unit", "unit of length"],
  ["--items", "a product list can be"],
  ["--partial", "ticking “Pack the rest”"],
  ["--no-physics", "“Rules of physics” unticked"],
  ["--every-leg", "ticking “Rules of physics”"],
  ["--stable", "“No box may fall”"],
  ["--sheet", "the field “Sheet”"],
  ["--encoding", "“Code page”"],
  [String.raw` \(--grid sets a finer one\)`, ""],
].map(([pattern, words]) => [new RegExp(pattern, "g"), words]);
const inPlannersWords = (text) => CONTROLS.reduce((said, [flag, words]) => said.replace(flag, words), text);

/** A check's figure beside its limit, with whose number that is. */
function checkInWords({ measure, figure, limit, source }) {
  const short = (value) => value.toLocaleString("en", { maximumSignificantDigits: Math.abs(value) < 1000 ? 3 : 6 });
  const figures = [figure === null ? measure : `${measure}: ${short(figure)}`, limit === null ? "" : `limit ${short(limit)}`];
  return `${figures.filter(Boolean).join(", ")} (${source})`;
}

const MARKS = { holds: "✓", fails: "✗", "not judged": "?" };
const checkLine = (check) => Object.assign(
  element("li", element("b", `${MARKS[check.status]} ${check.name.replaceAll("_", " ")} ${check.status}: `), checkInWords(check)),
  { className: check.status.replace(" ", "-") },
);
const leftOutLine = ([id, count, why]) => `${count === null ? "" : `${count.toLocaleString("en")} × `}${id}: ${why}`;

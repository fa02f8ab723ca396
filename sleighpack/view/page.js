// The controls of a packing's page. Ids only ever reach the page through textContent, or escaped.
const MOST_SHOWN = 4000;
const AT_FIRST = 1500;
const TRIANGLES = [
  [0, 1, 3], [0, 3, 2], [4, 7, 5], [4, 6, 7], [0, 5, 1], [0, 4, 5],
  [2, 3, 7], [2, 7, 6], [0, 2, 6], [0, 6, 4], [1, 7, 3], [1, 5, 7],
];
const OUTLINE = [0, 1, 3, 2, 0, 4, 5, 1, 5, 7, 3, 7, 6, 2, 6, 4];
const $ = (id) => document.getElementById(id);
let ids, containers, corner, size;
let members = [];
let shown = [];

async function unpack() {
  const text = atob(DATA.columns);
  const zipped = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) zipped[k] = text.charCodeAt(k);
  const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const numbers = new Float64Array(planes.length / 8);
  const bytes = new Uint8Array(numbers.buffer);
  for (let plane = 0; plane < 8; plane++) {
    for (let k = 0; k < numbers.length; k++) bytes[8 * k + plane] = planes[plane * numbers.length + k];
  }
  const column = (k) => numbers.subarray(k * DATA.count, (k + 1) * DATA.count);
  [ids, containers, corner, size] = [column(0), column(1), [2, 3, 4].map(column), [5, 6, 7].map(column)];
}

function describe(box) {
  const inUnits = (columns) => columns.map((column) => column[box] / DATA.scale);
  const name = DATA.names ? DATA.names[ids[box]] : ids[box];
  return `${name}: ${inUnits(size).join(" × ")} at (${inUnits(corner).join(", ")})`;
}

// The span of a container's k-th box under the chosen key.
function spanner() {
  const key = $("key").value;
  if (key === "order") return [(k) => k + 1, (k) => k + 1];
  if (key === "id") return [(k) => ids[members[k]], (k) => ids[members[k]]];
  const base = (k) => corner[2][members[k]];
  return [(k) => base(k) / DATA.scale, (k) => (base(k) + size[2][members[k]] - 0.5) / DATA.scale];
}

function traces() {
  const solid = { x: [], y: [], z: [], i: [], j: [], k: [], vertexcolor: [], text: [] };
  const lines = { x: [], y: [], z: [] };
  shown.forEach((box, n) => {
    const text = describe(box).replace(/[&<>]/g, (sign) => ({ "&": "&amp;", "<": "&lt;", ">": "&gt;" })[sign]);
    ["x", "y", "z"].forEach((name, axis) => {
      const at = (vertex) => (corner[axis][box] + ((vertex >> axis) & 1) * size[axis][box]) / DATA.scale;
      for (let vertex = 0; vertex < 8; vertex++) solid[name].push(at(vertex));
      lines[name].push(...OUTLINE.map(at), null);
      solid["ijk"[axis]].push(...TRIANGLES.map((triangle) => 8 * n + triangle[axis]));
    });
    solid.vertexcolor.push(...Array(8).fill(DATA.colours[Math.abs(ids[box]) % DATA.colours.length]));
    solid.text.push(...Array(8).fill(text));
  });
  const lighting = { ambient: 0.85, diffuse: 0.35, specular: 0, facenormalsepsilon: 0 };
  return [
    { type: "mesh3d", ...solid, hoverinfo: "text", flatshading: true, lighting },
    { type: "scatter3d", mode: "lines", ...lines, hoverinfo: "skip", line: { color: "#333", width: 2 } },
  ];
}

function layout() {
  const room = DATA.rooms[$("container").value] || [1, 1, 1];
  const ranges = room.map((side) => [0, side / DATA.scale]);
  if (DATA.stacks && members.length > MOST_SHOWN && shown.length) {
    const ends = shown.flatMap((box) => [corner[2][box], corner[2][box] + size[2][box]]);
    ranges[2] = [Math.min(...ends) / DATA.scale, Math.max(...ends) / DATA.scale];
  }
  const sides = ranges.map(([low, high]) => high - low);
  const [x, y, z] = sides.map((side) => (1.2 * side) / Math.max(...sides));
  const [xaxis, yaxis, zaxis] = ranges.map((own) => ({ range: own, showspikes: false }));
  const camera = { eye: { x: 1.6, y: 1.6, z: 1.2 }, center: { x: 0, y: 0, z: -0.15 } };
  const scene = { xaxis, yaxis, zaxis, camera, aspectmode: "manual", aspectratio: { x, y, z } };
  return { scene, margin: { l: 0, r: 0, t: 0, b: 0 }, showlegend: false, uirevision: "kept" };
}

async function draw() {
  const [start, end] = spanner();
  const [from, to] = [+$("from").value, +$("to").value];
  const within = members.filter((_, k) => end(k) >= from && start(k) <= to);
  shown = within.slice(0, MOST_SHOWN);
  $("slider").value = to;
  await Plotly.react("scene", traces(), layout(), { responsive: true, displaylogo: false });
  const more = within.length > MOST_SHOWN ? `; narrow the range to see the other ${within.length - MOST_SHOWN} in it` : "";
  $("shown").textContent = `${shown.length} of ${members.length} boxes shown${more}`;
}

// The slider moves the end of the range; with too many boxes, it carries the start along.
function moveTo(to) {
  to = $("key").value === "height" ? Math.round(to * DATA.scale) / DATA.scale : Math.round(to);
  if (members.length > MOST_SHOWN) $("from").value = +(to - ($("to").value - $("from").value)).toFixed(6);
  $("to").value = to;
  return draw();
}

function reset() {
  members = [];
  for (let box = 0; box < DATA.count; box++) if (containers[box] === +$("container").value) members.push(box);
  const [start] = spanner();
  const starts = Float64Array.from(members, (_, k) => start(k)).sort();
  const [first, last] = [starts[0] ?? 0, starts.at(-1) ?? 0];
  [$("slider").min, $("slider").max] = [first, last];
  [$("from").value, $("to").value] = [first, members.length > MOST_SHOWN ? starts[AT_FIRST - 1] : last];
  return draw();
}

async function drawProfile() {
  const [y, x] = DATA.profile;
  const axes = { xaxis: { title: { text: "density" }, range: [0, 1] }, yaxis: { title: { text: "height" } } };
  const trace = { x, y, mode: "lines", fill: "tozerox", line: { color: DATA.colours[0] } };
  await Plotly.newPlot("profile", [trace], { ...axes, margin: { l: 60, r: 15, t: 10, b: 45 } }, { displayModeBar: false, responsive: true });
  $("profile").on("plotly_click", async (event) => {
    $("key").value = "height";
    await reset();
    await moveTo(event.points[0].y);
  });
}

async function main() {
  $("headline").textContent = DATA.headline;
  DATA.rooms.forEach((room, k) => $("container").add(new Option(`${k + 1} of ${DATA.rooms.length}${DATA.titles[k] ? `: ${DATA.titles[k]}` : ""}`, k)));
  $("choice").hidden = DATA.rooms.length < 2 && !DATA.titles[0];
  $("profile").hidden = !DATA.profile;
  if (DATA.names) $("key").remove(2);
  if (DATA.stacks) $("key").value = "height";
  await unpack();
  if (DATA.profile) await drawProfile();
  await reset();
  $("container").onchange = $("key").onchange = reset;
  $("from").onchange = $("to").onchange = draw;
  $("slider").oninput = () => moveTo(+$("slider").value);
  document.querySelector("form").onsubmit = (event) => event.preventDefault();
  $("scene").on("plotly_hover", (event) => {
    $("hovered").textContent = describe(shown[Math.floor(event.points[0].pointNumber / 8)]);
  });
}

main();

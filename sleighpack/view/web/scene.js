// The model, drawn by three.js. A box is { low, size, colour, row }, and a room { low, size }.

const CUBE = new THREE.BoxGeometry(1, 1, 1).translate(0.5, 0.5, 0.5);
/** A sphere with its waist straightened, since the bundle has no cylinder. */
const DRUM = new THREE.SphereGeometry(0.5, 24, 5).rotateX(Math.PI / 2);
for (let k = 0, { position, normal, uv } = DRUM.attributes; k < position.count; k++) {
  const [ring, angle] = [Math.floor(k / 25), ((k % 25) / 12) * Math.PI];
  const [radius, isSide] = [ring % 5 ? 0.5 : 0, ring === 2 || ring === 3];
  position.setXYZ(k, 0.5 - radius * Math.cos(angle), 0.5 - radius * Math.sin(angle), ring < 3 ? 1 : 0);
  normal.setXYZ(k, isSide ? 0.6 - 0.2 * Math.cos(angle) : 0, isSide ? 0.35 : 0, isSide ? 0 : 1);
  uv.setXY(k, 0.4 + angle / 50, [0.5, 0, 0, 1, 1, 0.5][ring]);
}
const EDGES = new THREE.EdgesGeometry(CUBE);
const CARGO = new THREE.ShaderMaterial({
  vertexShader: `
    varying vec3 paint; varying vec2 place;
    void main() {
      paint = instanceColor * dot(abs(normal), vec3(0.86, 0.72, 1.0));
      place = uv;
      gl_Position = projectionMatrix * modelViewMatrix * instanceMatrix * vec4(position, 1.0);
    }`,
  fragmentShader: `
    varying vec3 paint; varying vec2 place;
    void main() {
      vec2 pixels = min(place, 1.0 - place) / fwidth(place);
      gl_FragColor = vec4(paint * mix(0.35, 1.0, smoothstep(0.2, 1.1, min(pixels.x, pixels.y))), 1.0);
    }`,
});
/** The boxes of the step at hand, and faulty ones, are drawn again through whatever hides them. */
const THROUGH = Object.assign(CARGO.clone(), {
  depthTest: false, transparent: true, fragmentShader: CARGO.fragmentShader.replace("), 1.0);", "), 0.6);"),
});
const DECK = new THREE.MeshBasicMaterial({ color: DATA.colours.deck });
const WALLS = new THREE.MeshBasicMaterial({
  color: 0xeef1f4, side: THREE.BackSide, depthWrite: false,
});
const OUTLINE = new THREE.LineBasicMaterial({ color: 0x6b7685 });
const DOOR = new THREE.MeshBasicMaterial({ color: 0x1a8a4a });
const LIMIT = new THREE.LineBasicMaterial({ color: 0xb9c2cd });
const VOID = new THREE.MeshBasicMaterial({ color: 0xe08a00, transparent: true, opacity: 0.16, depthWrite: false });
const BALL = new THREE.SphereGeometry(1);
const CENTRE = new THREE.MeshBasicMaterial({ color: 0xd01c1c, depthTest: false, transparent: true });

class Model {
  constructor(canvas, labels) {
    Object.assign(this, { canvas, labels, boxes: [], marks: [], frame: new THREE.Group() });
    this.renderer = new THREE.WebGLRenderer({ canvas, antialias: true, alpha: true });
    this.renderer.setPixelRatio(Math.min(devicePixelRatio, 2));
    this.scene = new THREE.Scene().add(this.frame);
    this.camera = new THREE.OrthographicCamera();
    this.camera.up.set(0, 0, 1);
    this.controls = new THREE.OrbitControls(this.camera, canvas);
    this.controls.addEventListener("change", () => this.draw());
    new ResizeObserver(() => this.rooms && this.fit()).observe(canvas);
  }

  /** Rooms may have a `title` and a `centre` of gravity. The view is from the door's side. */
  setRooms(rooms) {
    this.rooms = rooms;
    this.frame.clear();
    this.marks = [];
    const add = (part, low, size) => {
      part.position.set(...low);
      part.scale.set(...size);
      this.frame.add(part);
    };
    for (const { low, size, title, centre, door, deck, voids } of rooms) {
      const at = (...shares) => AXES.map((a) => low[a] + shares[a] * size[a]);
      const bar = Math.min(size[1], size[2]) / 70;
      const frame = deck ? [[low[0], low[1], -deck], [size[0], size[1], deck]] : [low, size];
      add(Object.assign(new THREE.Mesh(CUBE, deck ? DECK : WALLS), { renderOrder: -1 }), ...frame);
      add(new THREE.LineSegments(EDGES, OUTLINE), ...frame);
      if (deck) add(new THREE.LineSegments(EDGES, LIMIT), low, size);
      for (const gap of voids ?? []) add(new THREE.Mesh(CUBE, VOID), AXES.map((a) => low[a] + gap.corner[a]), gap.size);
      if (door) {
        for (const side of [0, 1]) add(new THREE.Mesh(CUBE, DOOR), at(1, side, 0), [bar, bar, size[2] + bar]);
        add(new THREE.Mesh(CUBE, DOOR), at(1, 0, 1), [bar, size[1], bar]);
      }
      if (centre) add(new THREE.Mesh(BALL, CENTRE), AXES.map((a) => low[a] + centre[a]), [2 * bar, 2 * bar, 2 * bar]);
      if (title) this.marks.push([title, at(0.5, 0.5, 1)]);
      if (door && !title) this.marks.push(["door", at(1, 0.5, 1)]);
      if (door === false && !title) this.marks.push(["front", at(1, 0.5, 0)]);
      if (deck && !title) this.marks.push([`limit ${lengths([size[2]])}`, at(0, 0.5, 1)]);
      if (centre && !title) this.marks.push(["centre of gravity", AXES.map((a) => low[a] + centre[a] + (a === 2) * bar)]);
    }
    this.labels.replaceChildren(...this.marks.map(([text]) => element("span", text)));
    const whole = rooms.map(({ low: [x, y, z], size: [length, width, height], deck }) =>
      ({ low: [x, y, z - (deck || 0)], size: [length, width, height + (deck || 0)] }));
    this.corners = whole.flatMap(({ low, size }) =>
      Array.from({ length: 8 }, (_, k) => new THREE.Vector3(...AXES.map((a) => low[a] + ((k >> a) & 1) * size[a]))));
    const ends = ["min", "max"].map((end) => this.corners.reduce((all, corner) => all[end](corner), this.corners[0].clone()));
    const reach = ends[0].distanceTo(ends[1]) || 1;
    this.controls.target.addVectors(...ends).multiplyScalar(0.5);
    this.camera.position.set(0.62, 0.66, 0.46).multiplyScalar(2 * reach).add(this.controls.target);
    Object.assign(this.camera, { near: 0, far: 4 * reach, zoom: 1 });
    this.controls.update();
    this.fit();
  }

  fit(width = this.canvas.clientWidth, height = this.canvas.clientHeight) {
    if (!width || !height) return;
    this.camera.updateMatrixWorld();
    const seen = this.corners.map((corner) => corner.clone().applyMatrix4(this.camera.matrixWorldInverse));
    const step = 1.07 * Math.max(...seen.map(({ x, y }) => Math.max(Math.abs(x) / width, Math.abs(y) / height))) || 1;
    Object.assign(this.camera, { left: -step * width, right: step * width, top: step * height, bottom: -step * height });
    this.camera.updateProjectionMatrix();
    this.renderer.setSize(width, height, false);
    this.draw();
  }

  setBoxes(boxes) {
    this.boxes = boxes;
    for (const mesh of this.cargo ?? []) mesh.removeFromParent().dispose();
    this.cargo = [];
    for (const [shape, material] of [[CUBE, CARGO], [DRUM, CARGO], [CUBE, THROUGH], [DRUM, THROUGH]]) {
      const some = boxes.filter(({ drum, seen }) => Boolean(drum) === (shape === DRUM) && (seen || material === CARGO));
      if (!some.length) continue;
      const mesh = Object.assign(new THREE.InstancedMesh(shape, material, some.length), { frustumCulled: false });
      mesh.instanceColor = new THREE.InstancedBufferAttribute(new Float32Array(3 * some.length), 3);
      some.forEach(({ low, size, colour }, k) => {
        mesh.instanceMatrix.array.set([size[0], 0, 0, 0, 0, size[1], 0, 0, 0, 0, size[2], 0, ...low, 1], 16 * k);
        mesh.instanceColor.array.set(colour, 3 * k);
      });
      this.cargo.push(mesh);
      this.scene.add(mesh);
    }
    this.draw();
  }

  draw() {
    this.renderer.render(this.scene, this.camera);
    this.marks.forEach(([, place], k) => {
      const { x, y } = new THREE.Vector3(...place).project(this.camera);
      Object.assign(this.labels.children[k].style, { left: `${50 + 50 * x}%`, top: `${50 - 50 * y}%` });
    });
  }

  /** The nearest box under the pointer, if any. */
  boxAt({ offsetX, offsetY }) {
    const caster = new THREE.Raycaster();
    caster.setFromCamera({ x: (2 * offsetX) / this.canvas.clientWidth - 1, y: 1 - (2 * offsetY) / this.canvas.clientHeight }, this.camera);
    const [start, way] = [caster.ray.origin.toArray(), caster.ray.direction.toArray()];
    let [nearest, found] = [Infinity, undefined];
    for (const box of this.boxes) {
      let [enter, leave] = [-Infinity, Infinity];
      for (const a of AXES) {
        const [one, other] = [(box.low[a] - start[a]) / way[a], (box.low[a] + box.size[a] - start[a]) / way[a]];
        [enter, leave] = [Math.max(enter, Math.min(one, other)), Math.min(leave, Math.max(one, other))];
      }
      if (enter <= leave && enter < nearest) [nearest, found] = [enter, box];
    }
    return found;
  }
}

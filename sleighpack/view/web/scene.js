// The model, drawn by three.js. A box is { low, size, colour, row }, and a room { low, size }.

const CUBE = new THREE.BoxGeometry(1, 1, 1).translate(0.5, 0.5, 0.5);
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
const WALLS = new THREE.MeshBasicMaterial({
  color: 0xeef1f4, side: THREE.BackSide, depthWrite: false,
});
const OUTLINE = new THREE.LineBasicMaterial({ color: 0x6b7685 });
const DOOR = new THREE.MeshBasicMaterial({ color: 0x1a8a4a });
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
  setRooms(rooms, door) {
    this.rooms = rooms;
    this.frame.clear();
    this.marks = [];
    const add = (part, low, size) => {
      part.position.set(...low);
      part.scale.set(...size);
      this.frame.add(part);
    };
    for (const { low, size, title, centre } of rooms) {
      const at = (...shares) => AXES.map((a) => low[a] + shares[a] * size[a]);
      const bar = Math.min(size[1], size[2]) / 70;
      add(Object.assign(new THREE.Mesh(CUBE, WALLS), { renderOrder: -1 }), low, size);
      add(new THREE.LineSegments(EDGES, OUTLINE), low, size);
      if (door) {
        for (const side of [0, 1]) add(new THREE.Mesh(CUBE, DOOR), at(1, side, 0), [bar, bar, size[2] + bar]);
        add(new THREE.Mesh(CUBE, DOOR), at(1, 0, 1), [bar, size[1], bar]);
      }
      if (centre) add(new THREE.Mesh(BALL, CENTRE), AXES.map((a) => low[a] + centre[a]), [2 * bar, 2 * bar, 2 * bar]);
      if (title) this.marks.push([title, at(0.5, 0.5, 1)]);
      if (door && !title) this.marks.push(["door", at(1, 0.5, 1)]);
      if (centre && !title) this.marks.push(["centre of gravity", AXES.map((a) => low[a] + centre[a] + (a === 2) * bar)]);
    }
    this.labels.replaceChildren(...this.marks.map(([text]) => element("span", text)));
    this.corners = rooms.flatMap(({ low, size }) =>
      Array.from({ length: 8 }, (_, k) => new THREE.Vector3(...AXES.map((a) => low[a] + ((k >> a) & 1) * size[a]))));
    const ends = ["min", "max"].map((end) => this.corners.reduce((all, own) => all[end](own), this.corners[0].clone()));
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
    const seen = this.corners.map((own) => own.clone().applyMatrix4(this.camera.matrixWorldInverse));
    const step = 1.07 * Math.max(...seen.map(({ x, y }) => Math.max(Math.abs(x) / width, Math.abs(y) / height))) || 1;
    Object.assign(this.camera, { left: -step * width, right: step * width, top: step * height, bottom: -step * height });
    this.camera.updateProjectionMatrix();
    this.renderer.setSize(width, height, false);
    this.draw();
  }

  setBoxes(boxes) {
    this.boxes = boxes;
    this.cargo?.removeFromParent().dispose();
    this.cargo = new THREE.InstancedMesh(CUBE, CARGO, boxes.length);
    this.cargo.frustumCulled = false;
    this.cargo.instanceColor = new THREE.InstancedBufferAttribute(new Float32Array(3 * boxes.length), 3);
    boxes.forEach(({ low, size, colour }, k) => {
      this.cargo.instanceMatrix.array.set([size[0], 0, 0, 0, 0, size[1], 0, 0, 0, 0, size[2], 0, ...low, 1], 16 * k);
      this.cargo.instanceColor.array.set(colour, 3 * k);
    });
    if (boxes.length) this.scene.add(this.cargo);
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

  picture() {
    this.fit(1100, 620);
    return this.canvas.toDataURL();
  }
}

#!/usr/bin/env bash
# Rebuild sleighpack/view/web/three.min.js: the parts of three.js that the page uses. Needs npm.
set -euo pipefail
version=0.187.0
target=$(cd "$(dirname "$0")/.." && pwd)/sleighpack/view/web/three.min.js
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
npm install --silent "three@$version" esbuild
cat >parts.js <<'END'
export {
  BoxGeometry, EdgesGeometry, Group, InstancedBufferAttribute, InstancedMesh, LineBasicMaterial,
  LineSegments, Mesh, MeshBasicMaterial, OrthographicCamera, Raycaster, Scene, ShaderMaterial,
  SphereGeometry, Vector3, WebGLRenderer, BackSide,
} from "three";
export { OrbitControls } from "three/addons/controls/OrbitControls.js";
END
{
    echo "/* three.js $version, built by tools/bundle_three.sh."
    cat node_modules/three/LICENSE
    echo "*/"
    npx esbuild parts.js --bundle --minify --global-name=THREE --legal-comments=none
} >"$target"

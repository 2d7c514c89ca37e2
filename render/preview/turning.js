// Draws a mesh on a plain canvas with a depth buffer of its own, since WebGL is often missing or rationed.
// Drag to turn, drag with Shift or the right button to pan, scroll after a click to zoom, double-click to start again.
"use strict";

const RIGHT_OR_MIDDLE_BUTTON = 6;

function decoded(text, Kind) {
  const characters = atob(text), bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return new Kind(bytes.buffer);
}

// Unit vectors to the picture's right, to its top, and toward the viewer.
function axesOf({ turn, tilt }) {
  const c = Math.cos(turn), s = Math.sin(turn), level = Math.cos(tilt), rise = Math.sin(tilt);
  return [[-s, c, 0], [-c * rise, -s * rise, level], [c * level, s * level, rise]];
}

// The dot product of an axis with the vector that starts at `values[at]`.
function along(axis, values, at) {
  return axis[0] * values[at] + axis[1] * values[at + 1] + axis[2] * values[at + 2];
}

// The column, row and depth of each point.
function projected(points, view, canvas, pixelRatio) {
  const [right, up, back] = axesOf(view), scale = view.scale * pixelRatio, seen = new Float32Array(points.length);
  for (let at = 0; at < points.length; at += 3) {
    seen[at] = canvas.width / 2 + scale * (along(right, points, at) - view.x);
    seen[at + 1] = canvas.height / 2 - scale * (along(up, points, at) - view.y);
    seen[at + 2] = along(back, points, at);
  }
  return seen;
}

// The factor by which the light changes each point's colour, as in raster.py. Normals are bytes, with 127 for 1.
function shadesOf(points, normals, view, light, [ambient, fromLight, fromViewer, fromNearness]) {
  const axes = axesOf(view), shades = new Float32Array(normals.length / 3);
  const toLight = [0, 1, 2].map(k => light[0] * axes[0][k] + light[1] * axes[1][k] + light[2] * axes[2][k]);
  for (let i = 0; i < shades.length; i++) {
    const facing = along(axes[2], normals, 3 * i) / 127, side = facing < -0.2 ? -1 : 1; // the back of a sheet
    const lit = side * along(toLight, normals, 3 * i) / 127;
    shades[i] = ambient + fromLight * Math.max(lit, 0) + fromViewer * Math.max(side * facing, 0);
    shades[i] *= 1 + fromNearness * along(axes[2], points, 3 * i);
  }
  return shades;
}

// Scans each triangle by rows. Its corners a, b and c are sorted from the top, and each row runs from the side ac to
// the side pq, which is ab and then bc. It allocates nothing in its loops, since it runs for every frame.
function fillTriangles(image, seen, shades, faces, colors) {
  const { width, height, data } = image, depths = new Float32Array(width * height).fill(-Infinity);
  const row = corner => seen[3 * corner + 1];
  for (let at = 0; at < faces.length; at += 3) {
    let a = faces[at], b = faces[at + 1], c = faces[at + 2], held;
    if (row(a) > row(b)) { held = a; a = b; b = held; }
    if (row(b) > row(c)) { held = b; b = c; c = held; }
    if (row(a) > row(b)) { held = a; a = b; b = held; }
    const red = colors[3 * a], green = colors[3 * a + 1], blue = colors[3 * a + 2];
    for (let y = Math.max(Math.ceil(row(a) - 0.5), 0); y < height && y + 0.5 < row(c); y++) {
      const p = y + 0.5 < row(b) ? a : b, q = p === a ? b : c;
      const s = (y + 0.5 - row(a)) / (row(c) - row(a)), t = (y + 0.5 - row(p)) / (row(q) - row(p));
      const x0 = seen[3 * a] + s * (seen[3 * c] - seen[3 * a]), x1 = seen[3 * p] + t * (seen[3 * q] - seen[3 * p]);
      const z0 = seen[3 * a + 2] + s * (seen[3 * c + 2] - seen[3 * a + 2]);
      const z1 = seen[3 * p + 2] + t * (seen[3 * q + 2] - seen[3 * p + 2]);
      const shade0 = shades[a] + s * (shades[c] - shades[a]), shade1 = shades[p] + t * (shades[q] - shades[p]);
      const end = Math.min(Math.ceil(Math.max(x0, x1) - 0.5), width);
      for (let x = Math.max(Math.ceil(Math.min(x0, x1) - 0.5), 0); x < end; x++) {
        const fraction = (x + 0.5 - x0) / (x1 - x0);
        const depth = z0 + fraction * (z1 - z0), pixel = y * width + x;
        if (depth < depths[pixel]) continue;
        const shade = shade0 + fraction * (shade1 - shade0);
        depths[pixel] = depth;
        data[4 * pixel] = red * shade;
        data[4 * pixel + 1] = green * shade;
        data[4 * pixel + 2] = blue * shade;
      }
    }
  }
}

function strokeLines(context, seen, color, opacity) {
  context.beginPath();
  for (let at = 0; at < seen.length; at += 6) {
    context.moveTo(seen[at], seen[at + 1]);
    context.lineTo(seen[at + 3], seen[at + 4]);
  }
  context.strokeStyle = color;
  context.globalAlpha = opacity;
  context.stroke();
}

// A function that draws the model from a view, with so many samples along each side of a pixel.
function painter(canvas, data) {
  const points = decoded(data.points, Float32Array), normals = decoded(data.normals, Int8Array);
  const faces = decoded(data.faces, Uint32Array), colors = decoded(data.colors, Uint8Array);
  const lines = data.lines.map(([ends, ...look]) => [decoded(ends, Float32Array), ...look]);
  return (view, pixelRatio) => {
    [canvas.width, canvas.height] = data.size.map(side => side * pixelRatio);
    const context = canvas.getContext("2d"), image = context.createImageData(canvas.width, canvas.height);
    const shades = shadesOf(points, normals, view, data.light, data.strengths);
    image.data.fill(255);
    fillTriangles(image, projected(points, view, canvas, pixelRatio), shades, faces, colors);
    context.putImageData(image, 0, 0);
    for (const [ends, ...look] of lines) strokeLines(context, projected(ends, view, canvas, pixelRatio), ...look);
  };
}

// Puts a canvas that answers the pointer and the keys in the place of the still picture.
function attach(picture, data) {
  const [x, y, z] = data.back, canvas = document.createElement("canvas"), paint = painter(canvas, data);
  const home = { turn: Math.atan2(y, x), tilt: Math.asin(z), scale: data.scale, x: data.middle[0], y: data.middle[1] };
  let view = { ...home }, held = null, frame = 0, rest = 0;

  // Coarsely while it moves, and finely once it rests.
  function redraw() {
    clearTimeout(rest);
    frame ||= requestAnimationFrame(() => {
      frame = 0;
      paint(view, 1);
      rest = setTimeout(() => paint(view, 2), 150);
    });
  }
  function turn(across, down) {
    view.turn -= across / 100;
    view.tilt = Math.min(Math.max(view.tilt + down / 100, -Math.PI / 2), Math.PI / 2);
  }
  function zoom(factor) {
    view.scale = Math.min(Math.max(view.scale * factor, home.scale / 10), home.scale * 1000);
  }
  // `change` returns false for an event that it leaves to the page.
  function on(type, change) {
    canvas.addEventListener(type, event => {
      if (change(event) === false) return;
      event.preventDefault();
      event.stopPropagation();
      redraw();
    }, { passive: false });
  }

  canvas.addEventListener("pointerdown", event => {
    held = event;
    canvas.setPointerCapture(event.pointerId);
    canvas.focus({ preventScroll: true });
  });
  canvas.addEventListener("lostpointercapture", () => { held = null; });
  on("pointermove", event => {
    if (!held || event.pointerId !== held.pointerId) return false;
    const across = event.clientX - held.clientX, down = event.clientY - held.clientY;
    const pixel = data.size[0] / canvas.clientWidth / view.scale;
    const isPanning = event.shiftKey || event.buttons & RIGHT_OR_MIDDLE_BUTTON;
    if (isPanning) Object.assign(view, { x: view.x - across * pixel, y: view.y + down * pixel });
    else turn(across, down);
    held = event;
  });
  // Until it is clicked, the wheel scrolls the notebook.
  on("wheel", event => canvas.matches(":focus") && zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 500))));
  on("keydown", event => {
    const step = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] }[event.key];
    const factor = { "+": 1.25, "=": 1.25, "-": 0.8 }[event.key];
    if (step) turn(...step);
    else if (factor) zoom(factor);
    else return false;
  });
  on("dblclick", () => { view = { ...home }; });
  on("contextmenu", () => {});

  paint(view, 2);
  canvas.tabIndex = 0;
  canvas.title = "Drag to turn, Shift-drag to pan, scroll to zoom, double-click to reset";
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", picture.alt);
  canvas.style.cssText = `width:${data.size[0]}px;max-width:100%;cursor:grab;touch-action:none;outline:none`;
  picture.replaceWith(canvas);
}

// Some notebooks run a script before its output is in the page, or put the output in a shadow tree.
function showTurning(data, script = document.currentScript, tries = 100) {
  const selector = `.${data.name} > img`;
  const picture = script?.parentNode?.querySelector(selector) ?? document.querySelector(selector);
  if (picture) attach(picture, data);
  else if (tries) setTimeout(showTurning, 100, data, script, tries - 1);
}

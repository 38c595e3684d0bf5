// Zooming and panning the tree, by mouse, touch and keyboard.

const SMALLEST_READABLE = 0.6;

function movableMap(map, scene) {
  const view = { x: 0, y: 0, scale: 1 };
  const show = () => scene.setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale})`);

  function pan(dx, dy) {
    view.x += dx;
    view.y += dy;
    show();
  }

  function zoom(factor, x = map.clientWidth / 2, y = map.clientHeight / 2) {
    const change = Math.min(Math.max(view.scale * factor, 0.01), 6) / view.scale;
    view.scale *= change;
    pan((x - view.x) * (1 - change), (y - view.y) * (1 - change));
  }

  function centre(x, y, scale) {
    Object.assign(view, { scale, x: map.clientWidth / 2 - scale * x, y: map.clientHeight / 2 - scale * y });
    show();
  }

  function fit() {
    const box = scene.getBBox();
    const scale = Math.min(map.clientWidth / (box.width + 30), map.clientHeight / (box.height + 30), 1.5);
    centre(box.x + box.width / 2, box.y + box.height / 2, scale);
  }

  // Bring boxes into sight, all of them and whole, at a readable size if they are close enough for that.
  function reveal(...boxes) {
    const span = (middle, size) => [
      Math.min(...boxes.map((box) => box[middle] - box[size] / 2)), Math.max(...boxes.map((box) => box[middle] + box[size] / 2)),
    ];
    const [[left, right], [top, bottom]] = [span("x", "width"), span("y", "height")];
    const inSight = view.x + view.scale * left >= 0 && view.x + view.scale * right <= map.clientWidth
      && view.y + view.scale * top >= 0 && view.y + view.scale * bottom <= map.clientHeight;
    if (inSight && view.scale >= SMALLEST_READABLE) return;
    const fitting = Math.min(map.clientWidth / (right - left + 40), map.clientHeight / (bottom - top + 40));
    centre((left + right) / 2, (top + bottom) / 2, Math.min(Math.max(view.scale, 0.85), fitting));
  }

  let last = null;
  let travelled = 0;
  map.addEventListener("pointerdown", (event) => { last = event.pointerType === "touch" ? null : event; travelled = 0; });
  window.addEventListener("pointerup", () => { last = null; });
  window.addEventListener("pointermove", (event) => {
    if (!last || event.pointerId !== last.pointerId) return;
    const [dx, dy] = [event.clientX - last.clientX, event.clientY - last.clientY];
    travelled += Math.hypot(dx, dy);
    last = event;
    pan(dx, dy);
  });
  map.addEventListener("click", (event) => { if (travelled > 5) event.stopPropagation(); travelled = 0; }, true);
  map.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page
    event.preventDefault();
    const frame = map.getBoundingClientRect();
    zoom(Math.exp(-event.deltaY / (event.deltaMode ? 15 : 500)), event.clientX - frame.left, event.clientY - frame.top);
  }, { passive: false });

  // One finger scrolls the page. Two move and zoom the map.
  let pinch = null;
  function followFingers(event) {
    const [a, b] = event.touches, before = pinch, frame = map.getBoundingClientRect();
    pinch = b && {
      x: (a.clientX + b.clientX) / 2 - frame.left, y: (a.clientY + b.clientY) / 2 - frame.top,
      spread: Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY) + 1,
    };
    if (pinch && event.cancelable) event.preventDefault();
    if (!pinch || !before || event.type !== "touchmove") return;
    pan(pinch.x - before.x, pinch.y - before.y);
    zoom(pinch.spread / before.spread, pinch.x, pinch.y);
  }
  for (const type of ["touchstart", "touchmove", "touchend"]) map.addEventListener(type, followFingers, { passive: false });

  // Paper gets all of it, whatever its size.
  window.addEventListener("beforeprint", () => {
    const { x, y, width, height } = scene.getBBox();
    scene.removeAttribute("transform");
    map.setAttribute("viewBox", [x - 10, y - 10, width + 20, height + 20].join(" "));
  });
  window.addEventListener("afterprint", () => {
    map.removeAttribute("viewBox");
    show();
  });

  const keys = new Map(Object.entries({
    ArrowLeft: () => pan(60, 0), ArrowRight: () => pan(-60, 0), ArrowUp: () => pan(0, 60), ArrowDown: () => pan(0, -60),
    "+": () => zoom(1.3), "=": () => zoom(1.3), "-": () => zoom(1 / 1.3), 0: fit,
  }));
  map.addEventListener("keydown", (event) => {
    if (!keys.has(event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys.get(event.key)();
  });
  return { zoom, fit, reveal, keys };
}

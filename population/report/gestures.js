// What the pointer, the fingers and the keys do to a `Viewer`.

function listenToGestures(viewer) {
  const [tree, dish] = [byId("tree"), byId("dish")];
  const pointers = new Map(); // the last position of each pointer that is pressed
  let travelled = 0;

  function cellAt(x, y) {
    const size = [tree.clientWidth, tree.clientHeight];
    return viewer.view.nearest(viewer.cells, viewer.clock.now, x, y, ...size, 8);
  }

  function moved() {
    viewer.hover(-1);
    viewer.redraw();
  }

  function zoom(factor, [x, y] = [tree.clientWidth / 2, tree.clientHeight / 2], along = "both") {
    viewer.view.zoom(factor, x / tree.clientWidth, y / tree.clientHeight, along);
    moved();
  }

  /** One pointer drags the tree; a second pinches it. */
  function drag(id, [x, y]) {
    const [lastX, lastY] = pointers.get(id);
    const other = [...pointers].find(([key]) => key !== id)?.[1];
    pointers.set(id, [x, y]);
    travelled += Math.hypot(x - lastX, y - lastY);
    if (other) {
      const apart = (fromX, fromY) => Math.max(1, Math.hypot(fromX - other[0], fromY - other[1]));
      zoom(apart(x, y) / apart(lastX, lastY), other);
    } else {
      viewer.view.pan((lastX - x) / tree.clientWidth, (lastY - y) / tree.clientHeight);
      moved();
    }
  }

  const keys = {
    ArrowLeft: () => viewer.view.pan(-0.1, 0),
    ArrowRight: () => viewer.view.pan(0.1, 0),
    ArrowUp: () => viewer.view.pan(0, -0.1),
    ArrowDown: () => viewer.view.pan(0, 0.1),
    "+": () => zoom(2),
    "=": () => zoom(2),
    "-": () => zoom(0.5),
    0: () => viewer.view.reset(),
    " ": () => viewer.clock.toggle(),
    Escape: () => viewer.choose(-1),
  };

  const listeners = {
    pointerdown(event) {
      if (event.button !== 0) return;
      if (!pointers.size) travelled = 0;
      pointers.set(event.pointerId, placeOf(event));
      tree.setPointerCapture(event.pointerId);
    },
    pointermove(event) {
      if (pointers.has(event.pointerId)) drag(event.pointerId, placeOf(event));
      else viewer.hover(cellAt(...placeOf(event)), event);
    },
    pointerup(event) {
      const isClick = pointers.delete(event.pointerId) && travelled < 5;
      if (isClick) viewer.choose(cellAt(...placeOf(event)));
    },
    pointercancel: (event) => pointers.delete(event.pointerId),
    pointerleave: () => viewer.hover(-1),
    wheel(event) {
      event.preventDefault();
      const pixels = (event.deltaY || event.deltaX) * (event.deltaMode ? 30 : 1);
      const along = event.shiftKey ? "time" : event.altKey ? "height" : "both";
      zoom(Math.exp(-pixels / 300), placeOf(event), along);
    },
    keydown(event) {
      if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      keys[event.key]();
      moved();
    },
  };

  for (const [type, listener] of Object.entries(listeners)) {
    tree.addEventListener(type, listener, { passive: false });
  }
  dish.onpointermove = (event) => viewer.hover(viewer.dish.nearest(...placeOf(event), 6), event);
  dish.onpointerleave = () => viewer.hover(-1);
  dish.onclick = (event) => viewer.choose(viewer.dish.nearest(...placeOf(event), 6));
  byId("zoom-in").onclick = () => zoom(2);
  byId("zoom-out").onclick = () => zoom(0.5);
  byId("whole").onclick = () => {
    viewer.view.reset();
    moved();
  };
}

// Shows the scene of view.py, all in one frame. It is joined to plots.js, which gives makePlot.

function child(parent, name) {
  return parent.appendChild(Object.assign(document.createElement("div"), { className: name }));
}

function render({ model, el }) {
  const view = child(el, "rangeonly-view tex2jax_ignore mathjax_ignore");
  const [sentence, figures, tables] = ["sentence", "figures", "tables"].map((n) => child(view, n));
  const plots = [0, 1, 2].map(() => makePlot(child(figures, "plot")));
  sentence.setAttribute("role", "status");

  function draw() {
    const scene = model.get("scene");
    scene.figures?.forEach((figure, k) => plots[k](figure));
    sentence.textContent = scene.sentence ?? "";
    tables.innerHTML = scene.tables ?? "";
    view.classList.toggle("stale", Boolean(scene.stale));
    view.dispatchEvent(new Event("rangeonly-drawn", { bubbles: true }));
  }

  draw();
  model.on("change:scene", draw);
  return () => model.off("change:scene", draw);
}

export default { render };

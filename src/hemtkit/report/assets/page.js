"use strict";
const selector = document.getElementById("choice");

function draw(grid, figures) {
  const cells = Array.from(grid.querySelectorAll(":scope > div"));
  for (const spare of cells.splice(figures.length)) {
    Plotly.purge(spare);
    spare.remove();
  }
  while (cells.length < figures.length) {
    cells.push(grid.appendChild(document.createElement("div")));
  }
  figures.forEach((figure, index) => {
    const layout = { font: { family: "system-ui, sans-serif", size: 12, color: "#1c2733" }, ...figure.layout };
    Plotly.newPlot(cells[index], structuredClone(figure.data), structuredClone(layout), { responsive: true, displaylogo: false });
  });
}

for (const grid of document.querySelectorAll(".figures")) {
  const figures = JSON.parse(grid.querySelector("script").textContent);
  const show = () => draw(grid, grid.dataset.kind === "choice" ? figures[selector.value] : figures);
  if (grid.dataset.kind === "choice") selector.addEventListener("change", show);
  show();
}

// Shared by the dashboard and the reports: draw each chart from the figure that its element carries.
function drawCharts(root) {
  for (const element of root.querySelectorAll("[data-figure]")) {
    const { data, layout } = JSON.parse(element.dataset.figure);
    Plotly.newPlot(element, data, layout, { displayModeBar: false, responsive: true });
  }
}

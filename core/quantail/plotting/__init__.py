"""Charts as plotly figures, for notebooks, the dashboard and the reports alike."""

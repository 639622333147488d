"""Results as plotly figures: pure functions that return plain dicts."""

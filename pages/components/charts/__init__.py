"""Plotly figures. Each takes finished numbers, and none calls the engine."""

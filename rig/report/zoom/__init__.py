"""The zoomable view of a scenario, which plotly.js draws in the reader's browser."""

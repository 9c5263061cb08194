"""One module per subject of measurement, each with a `METRIC_GROUP`."""

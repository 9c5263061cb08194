"""One module per metric group, each with a `METRIC_GROUP`."""

"""One module per topic, each with a `SECTION` that draws from the stored series."""

"""One module per subject, each with a `SECTION` that draws from the stored series."""

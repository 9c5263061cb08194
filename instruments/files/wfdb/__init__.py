"""PhysioNet's WFDB records: a header, its signal files and its annotations."""

"""Files of named arrays, and tables that are one matrix."""

"""Signal processing: arrays in, estimates out. No files, devices or clocks."""

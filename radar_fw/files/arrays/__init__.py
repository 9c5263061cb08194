"""Named arrays, as NumPy, MATLAB and HDF5 save them."""

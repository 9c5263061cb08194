"""Bodies as scatterers, seated or on the move."""

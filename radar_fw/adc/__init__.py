"""Raw ADC samples: where the bytes come from, and the order they are in."""

"""Raw ADC files from a DCA1000, and the files that say how to read them."""

"""Any amplifier that publishes a Lab Streaming Layer stream, such as a NeXus or a BioRadio."""

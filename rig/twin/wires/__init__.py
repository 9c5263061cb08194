"""The far ends of the rig's links: serial, UDP and SCPI, with their delays and faults."""

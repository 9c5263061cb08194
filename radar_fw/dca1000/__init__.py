"""The DCA1000EVM capture card: UDP protocol, driver and decoding."""

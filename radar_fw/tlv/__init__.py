"""What TI firmwares send on their data UART."""

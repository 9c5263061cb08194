"""TI boards: the command UART, and boards as sources of raw or processed data."""

"""An emulated TI board: its console, bootloader, capture card and firmwares."""

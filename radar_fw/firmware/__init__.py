"""TI firmware images and the ROM bootloader that flashes them."""

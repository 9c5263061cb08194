"""Chirp configurations of TI radars: values, `.cfg` files, boards and the rules they must obey."""

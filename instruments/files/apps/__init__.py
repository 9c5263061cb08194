"""Tables that a vendor's program exports, with what it says around them."""

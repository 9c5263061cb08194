"""Whether a plan could have failed: its limits, and stand-in devices judged by them."""

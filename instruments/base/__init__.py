"""What every driver and reader shares: errors, capabilities, the clock and text decoding."""

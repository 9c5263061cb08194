"""SCPI bench supplies, which power-cycle a device and measure what it draws."""

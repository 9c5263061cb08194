"""Links to devices: serial, UDP and SCPI. Each turns its library's errors into DeviceError."""

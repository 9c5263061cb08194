# yaml-language-server: $schema=bench.schema.json
# As it stands this is a twin. For hardware, remove `emulate` at the end, fill in the addresses
# that are commented out, set the table's own gains and limits, and run `rig doctor`.
name: my-bench

devices:
  radar:
    driver: awr1642
    config: awr1642-vitals.cfg
    # port: <command UART>
    # card_address: <DCA1000's address>:<its command port>
    # host_address: <this machine's address on that network>:<port for replies>
    # host_data_port: <port for samples>
  imu:
    driver: xsens_mti
    # port: <serial port>
    # calibration_due: <year-month-day>
  reference:
    driver: bitalino
    ecg_channel: 1
    belt_channel: 2
    # port: <serial port>
  generator_a:
    driver: keysight_33500b
    # resource: TCPIP::<host>::5025::SOCKET
  generator_b:
    driver: keysight_33500b
    # resource: TCPIP::<host>::5025::SOCKET

# x is forward, y left and z up. A profile beyond the limits is refused, never clipped.
# None of this replaces a hard-wired emergency stop.
table:
  x: {generator: generator_a, channel: 1, gain_mm_per_v: 10}
  y: {generator: generator_a, channel: 2, gain_mm_per_v: 10}
  z: {generator: generator_b, channel: 1, gain_mm_per_v: 10}
  limits: {stroke_mm: 75, velocity_m_s: 0.7, acceleration_m_s2: 15}
  trigger_cable: true

# Pulses that reach the IMU, the BITalino and a reflector in the radar's view, for alignment.
marker: {generator: generator_b, channel: 2, reflector_range_m: 1.9}

emulate:
  speed: 20 # times real time, at most
  # faults:
  #   - {kind: loose_lead, device: reference}

# The twin of a bench for unattended nights: a phantom in the seat, and a supply that measures
# the radar's power and can power-cycle it.
name: twin-phantom
devices:
  radar: {driver: awr1642}
  supply: {driver: keysight_e36312a, powers: radar, channel: 1, volts: 5, current_limit_a: 2.5}
  imu: {driver: xsens_mti}
  reference:
    driver: bitalino
    ecg_channel: null
    belt_channel: null
    phantom_channel: 1
    sync_channel: 2
  generator_a: {driver: keysight_33500b}
  generator_b: {driver: keysight_33500b}
  generator_c: {driver: keysight_33500b}
table:
  x: {generator: generator_a, channel: 1, gain_mm_per_v: 10}
  y: {generator: generator_a, channel: 2, gain_mm_per_v: 10}
  z: {generator: generator_b, channel: 1, gain_mm_per_v: 10}
  limits: {stroke_mm: 75, velocity_m_s: 0.7, acceleration_m_s2: 15}
  trigger_cable: true
marker: {generator: generator_b, channel: 2, reflector_range_m: 1.9}
phantom:
  generator: generator_c
  channel: 1
  gain_mm_per_v: 2
  stroke_mm: 10
  beat_mm: 0.2
  sync: {generator: generator_c, channel: 2}
emulate: {}

# The bench of Andersson and Nystrand (2021), at the 200 frames/s that heart sounds need.
name: twin-heart-sounds
devices:
  radar: {driver: awr1642, config: chalmers-heart-sounds}
  imu: {driver: xsens_mti}
  reference: {driver: bitalino}
  generator_a: {driver: keysight_33500b}
  generator_b: {driver: keysight_33500b}
table:
  x: {generator: generator_a, channel: 1, gain_mm_per_v: 10}
  y: {generator: generator_a, channel: 2, gain_mm_per_v: 10}
  z: {generator: generator_b, channel: 1, gain_mm_per_v: 10}
  limits: {stroke_mm: 75, velocity_m_s: 0.7, acceleration_m_s2: 15}
  trigger_cable: true
marker: {generator: generator_b, channel: 2, reflector_range_m: 1.9}
emulate:
  speed: 20
  drift_ppm: 200
  max_latency_ms: 40

# One BGT60TR13C with the chirps of Gharamohammadi (2024), section 5.3.1.
name: twin-waterloo-heart
devices:
  radar:
    driver: bgt60tr13c
    start_ghz: 58
    end_ghz: 63
    samples: 64
    chirps: 32
    chirp_period_us: 69
    frame_period_ms: 50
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
marker: {generator: generator_b, channel: 2, reflector_range_m: 0.8}
emulate:
  speed: 20
  drift_ppm: 200
  max_latency_ms: 40

# Two BGT60TR13C that take turns, with the chirps of Gharamohammadi (2024), table 3-1.
# They see to 0.9 m, so the marker's reflector stands close.
name: twin-dual
devices:
  radar:
    driver: bgt60tr13c
    start_ghz: 58
    end_ghz: 63
    samples: 64
    chirps: 8
    chirp_period_us: 69
    frame_period_ms: 50
    slot_ms: 0
  second:
    driver: bgt60tr13c
    start_ghz: 58
    end_ghz: 63
    samples: 64
    chirps: 8
    chirp_period_us: 69
    frame_period_ms: 50
    slot_ms: 25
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
marker: {generator: generator_b, channel: 2, reflector_range_m: 0.25}
emulate:
  speed: 20
  drift_ppm: 30
  max_latency_ms: 40

# An AWR1642 on a stand, with the chirps of Skurule (2024), table A.1. It records 10 MB/s.
name: twin-twente
devices:
  radar: {driver: awr1642, config: twente-vitals}
  reference: {driver: bitalino}
  generator: {driver: keysight_33500b}
marker: {generator: generator, channel: 1, reflector_range_m: 2.6}
emulate:
  speed: 20
  drift_ppm: 200
  max_latency_ms: 40

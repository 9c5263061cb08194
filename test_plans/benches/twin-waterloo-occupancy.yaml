# A parked cabin with the AWR6843AOP of Gharamohammadi (2024), table 4-5.
name: twin-waterloo-occupancy
devices:
  radar: {driver: awr6843aop, config: waterloo-occupancy}
  generator: {driver: keysight_33500b}
marker: {generator: generator, channel: 1, reflector_range_m: 2.3}
emulate:
  speed: 20
  drift_ppm: 200
  max_latency_ms: 40

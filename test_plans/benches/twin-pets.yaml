# An AWR1642 on a stand, with chirps that show speed. It has no table: pets walk on the floor.
name: twin-pets
devices:
  radar: {driver: awr1642, config: awr1642-activity}
  reference: {driver: bitalino}
  generator: {driver: keysight_33500b}
marker: {generator: generator, channel: 1, reflector_range_m: 2.6}
emulate:
  speed: 20
  drift_ppm: 200
  max_latency_ms: 40

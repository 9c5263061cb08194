# A parked cabin with the IWR6843ISK of Gharamohammadi (2024), section 4.4.1: a row of 8 channels.
name: twin-waterloo
devices:
  radar: {driver: iwr6843isk, config: waterloo-breathing}
  driver: {driver: bitalino, seat: driver}
  passenger: {driver: bitalino, seat: passenger}
  rear: {driver: bitalino, seat: rear_left}
  generator: {driver: keysight_33500b}
marker: {generator: generator, channel: 1, reflector_range_m: 2.3}
emulate:
  speed: 20
  drift_ppm: 200
  max_latency_ms: 40

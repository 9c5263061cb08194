# A parked cabin: one MIMO radar, and an ECG and belt for each of three seats. There is no table.
name: twin-cabin
devices:
  radar: {driver: iwr6843isk, config: iwr6843isk-cabin}
  driver: {driver: bitalino, seat: driver}
  passenger: {driver: bitalino, seat: passenger}
  rear: {driver: bitalino, seat: rear_left}
  generator: {driver: keysight_33500b}
marker: {generator: generator, channel: 1, reflector_range_m: 2.3}
emulate:
  speed: 20
  drift_ppm: 200
  max_latency_ms: 40

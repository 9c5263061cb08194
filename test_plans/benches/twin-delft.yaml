# A XeThru X4 on a supply that measures its power, after Achinuhu and Hsiao (2020).
name: twin-delft
devices:
  radar: {driver: xethru_x4, range_m: [0.2, 3.8]}
  supply: {driver: keysight_e36312a, powers: radar, channel: 1, volts: 5, current_limit_a: 0.5}
  reference: {driver: bitalino}
  generator: {driver: keysight_33500b}
marker: {generator: generator, channel: 1, reflector_range_m: 3.6}
emulate:
  speed: 20
  drift_ppm: 200
  max_latency_ms: 40

# The twin of a lab whose table has its own controller. A generator plays only the marker.
name: twin-external
devices:
  radar: {driver: awr1642}
  imu: {driver: xsens_mti}
  reference: {driver: bitalino}
  generator: {driver: keysight_33500b}
  controller:
    driver: external_table
    status: {request: GET /status}
    load: {request: POST /load, send_file: true}
    start: {request: POST /start}
    stop: {request: POST /stop}
table:
  controller: controller
  limits: {stroke_mm: 75, velocity_m_s: 0.7, acceleration_m_s2: 15}
marker: {generator: generator, channel: 1, reflector_range_m: 1.9}
emulate:
  speed: 20
  drift_ppm: 200
  max_latency_ms: 40

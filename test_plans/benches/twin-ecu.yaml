# A sealed radar ECU on a CAN bus, on the table of the default twin. Only its reports are judged.
name: twin-ecu
devices:
  radar:
    driver: can_radar
    database: twin-ecu
    signals:
      presence: {signal: Cabin.Presence, present: [Somebody], absent: [Nobody]}
      child_present: {signal: Cabin.Life, present: [Detected], absent: [Empty]}
      heart_rate_bpm: Vitals.HeartRate
      breathing_rate_bpm: Vitals.BreathingRate
    counters: [Cabin.Counter, Vitals.Counter, Body.Counter]
    checksums:
      Cabin.Checksum: crc8_sae_j1850
      Vitals.Checksum: crc8_sae_j1850
      Body.Checksum: crc8_sae_j1850
    send: {Body.Ignition: "On", Body.Lock: Unlocked, Body.Door: Closed}
    events:
      lock: {Body.Ignition: "Off", Body.Lock: Locked}
      unlock: {Body.Ignition: "Off", Body.Lock: Unlocked}
      ignition_on: {Body.Ignition: "On"}
      ignition_off: {Body.Ignition: "Off"}
      door_open: {Body.Ignition: "Off", Body.Door: Open}
      door_close: {Body.Door: Closed}
    uds: {request_id: 0x7A0, response_id: 0x7A8}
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
marker: {generator: generator_b, channel: 2}
emulate:
  speed: 20
  drift_ppm: 200
  max_latency_ms: 40

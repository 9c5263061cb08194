# A sealed radar's own heart and breathing rates, at rest and under vibration. The rates differ and
# change, so that a stuck or lagging radar cannot pass them all.
name: ecu-vitals
bench: twin-ecu
defaults:
  duration_s: 90
  limits:
    heart_rate.mae_bpm: {max: 3}
    heart_rate.coverage_pct: {min: 80}
    breathing_rate.mae_bpm: {max: 1}
    breathing_rate.coverage_pct: {min: 80}
scenarios:
  - id: still
    title: Driver at rest, whose pulse settles
    requirement: VS-001
    occupant:
      heart_rate_bpm: 60
      breathing_rate_bpm: 12
      recovery: {heart_rate_bpm: 90, breathing_rate_bpm: 13, time_constant_s: 60}
  - id: motorway
    title: Class B road at 110 km/h
    requirement: VS-012
    occupant: {heart_rate_bpm: 84, breathing_rate_bpm: 17}
    vibration: {road_class: B, speed_kmh: 110}

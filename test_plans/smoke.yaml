# A quick check of the whole loop: at rest, on a motorway, and through a breath-hold.
name: smoke
defaults:
  duration_s: 60
  occupant: {kind: adult, heart_rate_bpm: 72, breathing_rate_bpm: 15}
  limits:
    heart_rate.mae_bpm: {max: 3}
    heart_rate.coverage_pct: {min: 80}
    breathing_rate.mae_bpm: {max: 1}
    breathing_rate.coverage_pct: {min: 80}
scenarios:
  - id: still
    title: Driver at rest
    requirement: VS-001
  - id: motorway
    title: Class B road at 110 km/h
    requirement: VS-012
    vibration: {road_class: B, speed_kmh: 110}
  - id: breath-hold
    title: A hold of 15 s is found, and no other
    requirement: VS-020
    duration_s: 70
    # Other rates than above, so that a device with a constant reading cannot pass.
    occupant: {heart_rate_bpm: 88, breathing_rate_bpm: 19}
    events:
      - {action: hold_breath, at_s: 35, duration_s: 15}
    limits:
      breath_hold.sensitivity_pct: {min: 100}
      breath_hold.start_error_s: {max: 3}
      breath_hold.false_count: {max: 0}

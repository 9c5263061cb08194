# Regression with nobody at the bench. On hardware it needs a phantom in the seat, as an
# unattended run never shakes a person. The seed is fixed, so that nights can be compared.
name: nightly
bench: twin-phantom
retries: 2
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
    title: At rest, over the range of rates
    requirement: VS-001
    matrix:
      rates:
        low: {occupant: {heart_rate_bpm: 50, breathing_rate_bpm: 9}}
        usual: {}
        high: {occupant: {heart_rate_bpm: 130, breathing_rate_bpm: 28}}
  - id: road
    title: On the road
    requirement: VS-012
    matrix:
      vibration: [motorway, city]
  - id: breath-hold
    title: A hold of 15 s is found, and no other
    requirement: VS-020
    duration_s: 70
    events:
      - {action: hold_breath, at_s: 35, duration_s: 15}
    limits:
      breath_hold.sensitivity_pct: {min: 100}
      breath_hold.start_error_s: {max: 3}
      breath_hold.false_count: {max: 0}
  - id: empty
    title: Nobody is found in an empty seat
    requirement: VS-030
    duration_s: 30
    occupant: null
    limits:
      heart_rate.mae_bpm: null
      heart_rate.coverage_pct: null
      breathing_rate.mae_bpm: null
      breathing_rate.coverage_pct: null
      presence.detected: {max: 0}
overall:
  scenarios: [still-*, road-*]
  min_minutes: 4
  limit_sets: [cta2065]
  limits:
    heart_rate.bias_bpm: {min: -1, max: 1}

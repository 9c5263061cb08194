# The heartbeat from a radar in the seat's back, after Gharamohammadi (2024), chapter 5.
# The `study-*` scenarios run its chain. docs/studies.md explains each limit that is not its figure.
name: waterloo-heart
description: Heart rate, beat intervals and HRV from behind, at rest and over road defects
bench: twin-waterloo-heart
overall: # the study's figures are means over its participants
  scenarios: [study-seated-*]
  limits:
    heart_rate.median_accuracy_pct: {min: 95.2}
    heart_rate.mape_pct: {max: 14.8}
defaults:
  duration_s: 120
  mount: {position: seat_back}
  occupant: {subject: waterloo-1, heart_rate_bpm: 60, breathing_rate_bpm: 17}
scenarios:
  - id: study-seated
    title: The study's chain on a person at rest (section 5.4)
    requirement: VS-060
    chain: waterloo
    duration_s: 60
    matrix:
      person:
        "1": {}
        "2": {occupant: {subject: waterloo-2, heart_rate_bpm: 75, breathing_rate_bpm: 15}}
        "3": {occupant: {subject: waterloo-3, heart_rate_bpm: 98, breathing_rate_bpm: 18}}
        "4": {occupant: {subject: waterloo-4, heart_rate_bpm: 68, breathing_rate_bpm: 12}}
        "5": {occupant: {subject: waterloo-5, heart_rate_bpm: 84, breathing_rate_bpm: 15}}
    limits:
      heart_rate.coverage_pct: {min: 80} # their errors are pooled, above

  - id: study-hrv
    title: Beat intervals from the valleys of the rebuilt waveform (section 5.4.3.5)
    requirement: VS-062
    chain: waterloo
    limits:
      beat_interval.median_error_ms: {max: 30}
      hrv.pnn50_error_pct: {max: 11.1}

  - id: study-road-defects
    title: The study's chain, gating a pothole and a speed bump in a smooth road (section 5.5)
    requirement: VS-061
    chain: waterloo
    vibration: &defects
      speed_kmh: 30
      defects:
        - {kind: pothole, at_s: 30}
        - {kind: speed_bump, at_s: 80}
    limits:
      heart_rate.median_accuracy_pct: {min: 84.1}
      beat_interval.median_error_ms: {max: 37}

  - id: seated
    title: The default chain on a person at rest
    requirement: [VS-060, VS-062]
    duration_s: 60
    limits:
      heart_rate.mape_pct: {max: 4.8}
      beat_interval.median_error_ms: {max: 30}
      hrv.rmssd_error_ms: {max: 6.1}
      hrv.sdnn_error_ms: {max: 6.7}

  - id: road-defects
    title: The default chain over the same defects
    requirement: VS-061
    vibration: *defects
    limits:
      heart_rate.mape_pct: {max: 5.9}
      beat_interval.median_error_ms: {max: 37}

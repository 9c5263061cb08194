# A UWB radar that looks for a baby left in a car, after Achinuhu and Hsiao (2020).
# The `study-*` scenarios run its chain, and the others the default chain. The limits are its
# requirements (section 4.1) and its performance factors; see docs/studies.md.
name: delft
description: Presence, rates within 0.01 Hz, and less than 300 mW, on a XeThru X4
bench: twin-delft
overall:
  scenarios: [study-breathing-*]
  requirement: UWB-001
  limits:
    breathing_rate.median_accuracy_pct: {min: 96.7} # 0.01 Hz at 18/min
defaults:
  duration_s: 60
  windows: {heart_s: 60, breathing_s: 60}
  mount: {position: stand, distance_m: 1}
  limits:
    power.mean_mw: {max: 300}
scenarios:
  - id: study-breathing
    title: The study's chain on a seated adult
    requirement: UWB-001
    chain: delft
    matrix:
      person:
        "1": {occupant: {subject: delft-1, breathing_rate_bpm: 15}}
        "2": {occupant: {subject: delft-2, breathing_rate_bpm: 18}}
        "3": {occupant: {subject: delft-3, breathing_rate_bpm: 16}}
    limits:
      performance_factor.spectrum: {min: 0.02}

  - id: study-filter
    title: The exponential filter lifts a person out of the clutter (table 6.1)
    requirement: UWB-002
    chain: delft
    duration_s: 20
    windows: {heart_s: 10, breathing_s: 20}
    mount: {distance_m: 2}
    limits:
      performance_factor.mti: {min: 0.7341}

  - id: study-presence
    title: The study's threshold by range
    requirement: UWB-002
    duration_s: 20 # well within the 5 minutes that the study allows for a warning
    windows: {heart_s: 10, breathing_s: 20}
    chain:
      name: delft
      steps:
        profiles: [exponential_mti]
        # For this twin's radar: `python -m benchmarks.accuracy_studies thresholds`.
        presence: {range_threshold: {ranges_m: [0.5, 1, 2], thresholds: [1.9e-5, 2.4e-5, 1.9e-5]}}
    matrix:
      cabin:
        adult: {limits: {presence.detected: {min: 1}}}
        baby:
          occupant: {kind: infant, seat: rear_left, subject: delft-baby}
          mount: {distance_m: 0.5}
          limits: {presence.detected: {min: 1}}
        empty: {occupant: null, limits: {presence.detected: {max: 0}}}

  - id: adult
    title: The default chain reads both rates within 0.01 Hz
    requirement: UWB-001
    occupant: {subject: delft-1, heart_rate_bpm: 84}
    mount: {distance_m: 0.6}
    windows: {heart_s: 20}
    limits:
      breathing_rate.mae_bpm: {max: 0.6}
      heart_rate.mae_bpm: {max: 0.6}

  - id: recovering
    title: Rates that fall, which a constant or late reading cannot follow. Not in the study
    requirement: UWB-001
    occupant:
      subject: delft-1
      recovery: {heart_rate_bpm: 120, breathing_rate_bpm: 26}
    mount: {distance_m: 0.6}
    windows: {heart_s: 20, breathing_s: 20}
    limits:
      breathing_rate.mae_bpm: {max: 0.6}
      heart_rate.mae_bpm: {max: 2}

  - id: baby
    title: The default chain finds the baby. Its breathing rate is recorded, and not limited
    requirement: UWB-002
    mount: {distance_m: 0.5}
    occupant: {kind: infant, seat: rear_left, subject: delft-baby}
    limits:
      presence.detected: {min: 1}

  - id: empty
    title: The default chain finds nobody in an empty cabin
    requirement: UWB-002
    duration_s: 20
    windows: {heart_s: 10, breathing_s: 20}
    occupant: null
    limits:
      presence.detected: {max: 0}

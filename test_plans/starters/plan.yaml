# yaml-language-server: $schema=plan.schema.json
# Check it with `rig check plan.yaml`, and run it with `rig run plan.yaml --bench bench.yaml`.
name: driver-vitals

# Every scenario starts from these keys.
defaults:
  duration_s: 60
  # On the twin this creates the person; on hardware it paces a person or sets the phantom.
  # The default body is far easier than a person: add `realism: resting` to test an algorithm.
  occupant: {kind: adult, heart_rate_bpm: 72, breathing_rate_bpm: 15}
  # `rig metrics` lists all that can be limited.
  limits:
    heart_rate.mae_bpm: {max: 3}
    heart_rate.coverage_pct: {min: 80}
    breathing_rate.mae_bpm: {max: 1}

scenarios:
  - id: still
    requirement: VS-001

  # A matrix expands into one scenario for each value: road-60 and road-110.
  - id: road
    requirement: VS-012
    vibration: {road_class: B}
    # Vary the rates, or a device with a constant reading would pass the plan.
    occupant: {heart_rate_bpm: 88, breathing_rate_bpm: 19}
    matrix:
      vibration.speed_kmh: [60, 110]

  - id: breath-hold
    requirement: VS-020
    events:
      # The actions are sit_still, steer, talk, hold_breath and move.
      - {action: hold_breath, at_s: 35, duration_s: 15}
    limits:
      breath_hold.sensitivity_pct: {min: 100}
    # A segment has limits of its own.
    segments:
      - id: before-the-hold
        end_s: 35
        limits:
          breathing_rate.mae_bpm: {max: 0.5}

  # Recorded files can stand in for the bench:
  # - id: last-year
  #   replay: {radar: adc_data.bin, radar_config: profile.cfg, references: [ecg.edf, belt.csv]}

  # Or a golden recording of a real person can be the occupant, on the twin or a phantom. Judged
  # every night, and shaken, it shows a change that hurts only real signals. It needs a
  # reference for each rate that is limited, and must last for duration_s:
  # - id: golden
  #   vibration: motorway
  #   occupant:
  #     recording: {radar: golden/p07.npz, references: [golden/p07-ecg.edf, golden/p07-belt.csv]}

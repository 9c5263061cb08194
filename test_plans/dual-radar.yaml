# A driver with one radar at the chest and one at the abdomen, after Gharamohammadi (2024), chapter 3.
# The `study-*` scenarios run its mounts and chain, with the largest error of its table 3-3 as the
# limit (docs/studies.md). The others run the default chain.
name: dual-radar
description: Breath-holds, patterns, talk and movement, from two fused radars
bench: twin-dual
overall: # the study's figures are means over its participants
  scenarios: [study-gesture-*]
  limits:
    breathing_rate.rmse_bpm: {max: 1.61}
defaults:
  duration_s: 150
  chain: {fuse_with: second}
  limits:
    breath_hold.false_count: {max: 0}
scenarios:
  - id: belly-breathing
    title: Belly breathing on a motorway is no breath-hold, and a true hold is found in time
    requirement: VS-021
    mounts: &belt-mounts
      radar: {position: belt}
      second: {position: belt, aim: abdomen}
    occupant: {breathing_style: belly}
    vibration: {preset: motorway}
    events:
      - {action: steer, at_s: 20, duration_s: 20}
      - {action: hold_breath, at_s: 55, duration_s: 10}
      - {action: move, at_s: 80, duration_s: 5}
      - {action: hold_breath, at_s: 110, duration_s: 20}
    limits:
      breathing_rate.mae_bpm: {max: 1}
      breath_hold.sensitivity_pct: {min: 100}
      breath_hold.delay_s: {max: 12}

  - id: pattern
    title: Each pattern is named
    requirement: VS-042
    mounts: *belt-mounts
    matrix:
      occupant.breathing_pattern: [apnoea, tachypnoea, bradypnoea, biot, cheyne_stokes]
    limits:
      breathing_pattern.correct: {min: 1}

  - id: talk-and-move
    title: Talking and a large movement are flagged, and nothing else is
    requirement: VS-043
    mounts: *belt-mounts
    duration_s: 100
    events:
      - {action: talk, at_s: 20, duration_s: 20}
      - {action: move, at_s: 65, duration_s: 6}
    limits:
      talking.sensitivity_pct: {min: 100}
      talking.false_count: {max: 0}
      movement.sensitivity_pct: {min: 100}
      movement.start_error_s: {max: 2}
      movement.false_count: {max: 0}

  - id: gestures
    title: The default chain from the ceiling and the holder, through the study's three gestures
    requirement: VS-022
    duration_s: 90
    mounts: &study-mounts
      radar: {position: ceiling}
      second: {position: holder, aim: abdomen}
    windows: {breathing_s: 40}
    events:
      - {action: steer, at_s: 15, duration_s: 4}
      - {action: shoulder_check, at_s: 45, duration_s: 3}
      - {action: drink, at_s: 75, duration_s: 5}
    limits:
      breathing_rate.rmse_bpm: {max: 1.61}

  - id: study-gesture
    title: The study's chain on the chest radar, with a gesture every 30 s
    requirement: VS-022
    duration_s: 60
    mounts: *study-mounts
    chain: {name: waterloo, fuse_with: null}
    windows: {breathing_s: 40}
    limits:
      breathing_rate.coverage_pct: {min: 80} # their errors are pooled, above
    matrix:
      gesture:
        wheel:
          occupant: {subject: waterloo-1, breathing_rate_bpm: 22}
          events:
            - {action: steer, at_s: 15, duration_s: 4}
            - {action: steer, at_s: 45, duration_s: 4}
        shoulder-check:
          occupant: {subject: waterloo-2, breathing_rate_bpm: 14}
          events:
            - {action: shoulder_check, at_s: 15, duration_s: 3}
            - {action: shoulder_check, at_s: 45, duration_s: 3}
        shoulder-check-jacket:
          occupant: {subject: waterloo-3, breathing_rate_bpm: 18, clothing: jacket}
          events:
            - {action: shoulder_check, at_s: 15, duration_s: 3}
            - {action: shoulder_check, at_s: 45, duration_s: 3}
        drink:
          occupant: {subject: waterloo-4, breathing_rate_bpm: 16}
          events:
            - {action: drink, at_s: 15, duration_s: 5}
            - {action: drink, at_s: 45, duration_s: 5}

  - id: study-breath-hold
    title: The study's chain finds a breath-hold with both radars (figure 3.13)
    requirement: VS-021
    duration_s: 70
    mounts: *study-mounts
    chain: {name: waterloo}
    windows: {step_s: 1}
    occupant: {subject: waterloo-1}
    events:
      - {action: hold_breath, at_s: 22, duration_s: 30}
    limits:
      breath_hold.sensitivity_pct: {min: 100}

# A driver with one radar at the chest and one at the abdomen, after Gharamohammadi (2024), chapter 3.
name: dual-radar
description: Breath-holds, patterns, talk and movement, from two fused radars
bench: twin-dual
defaults:
  duration_s: 150
  chain: {fuse_with: second}
  mounts:
    radar: {position: belt}
    second: {position: belt, aim: abdomen}
  limits:
    breath_hold.false_count: {max: 0}
scenarios:
  - id: belly-breathing
    title: Belly breathing on a motorway is no breath-hold, and a true hold is found in time
    requirement: VS-021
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
    matrix:
      occupant.breathing_pattern: [apnoea, tachypnoea, bradypnoea, biot, cheyne_stokes]
    limits:
      breathing_pattern.correct: {min: 1}

  - id: talk-and-move
    title: Talking and a large movement are flagged, and nothing else is
    requirement: VS-043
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

# One seated adult before a radar on a stand, after Skurule (2024), appendix A.
# The `study-*` scenarios run its chirps and chain, with its errors as limits (docs/studies.md).
# Those chirps record 0.6 GB a minute, so the others run the default chain on lighter ones.
name: twente
description: Distance, angle, orientation, raised rates and breathing patterns
defaults:
  duration_s: 60
  mount: {position: stand, distance_m: 0.8}
  limits:
    heart_rate.mae_bpm: {max: 3}
    breathing_rate.mae_bpm: {max: 1}
scenarios:
  - id: distance
    title: Facing the radar
    requirement: VS-030
    matrix:
      mount.distance_m: [0.4, 0.8, 1.2, 1.6]

  - id: angle
    title: Off the radar's axis, and facing its desk
    requirement: VS-031
    matrix:
      degrees:
        "30": {mount: {angle_deg: 30}, occupant: {orientation_deg: 30}}
        "45": {mount: {angle_deg: 45}, occupant: {orientation_deg: 45}}

  - id: orientation
    title: Turned away from the radar
    requirement: VS-032
    matrix:
      showing:
        right-side: {occupant: {orientation_deg: 90}}
        back: {occupant: {orientation_deg: 180}}
        left-side: {occupant: {orientation_deg: -90}}

  - id: after-stairs
    title: Rates that start high and fall
    requirement: VS-033
    duration_s: 120
    occupant:
      recovery: {heart_rate_bpm: 150, breathing_rate_bpm: 28, time_constant_s: 60}

  - id: pattern
    title: An abnormal rate is named
    requirement: VS-040
    matrix:
      occupant.breathing_pattern: [tachypnoea, bradypnoea]
    limits:
      breathing_pattern.correct: {min: 1}

  - id: pauses
    title: A pattern with pauses is named, and each pause is found
    requirement: VS-041
    matrix:
      occupant.breathing_pattern: [apnoea, biot, cheyne_stokes]
    duration_s: 150
    limits:
      breathing_rate.mae_bpm: null  # few windows are free of a pause
      breathing_pattern.correct: {min: 1}
      breath_hold.sensitivity_pct: {min: 100}
      breath_hold.false_count: {max: 0}

  - id: heart-shape
    title: Two peaks in a heartbeat are told from three
    requirement: VS-050
    mount: {position: seat_back, distance_m: null}
    matrix:
      peaks:
        two:
          occupant: {pulse_peaks: 2}
          limits: {heart_shape.peaks_per_cycle: {min: 2, max: 2}}
        three:
          occupant: {pulse_peaks: 3}
          limits: {heart_shape.peaks_per_cycle: {min: 3, max: 3}}

  - id: study
    title: The study's chain, with one rate for the minute (tables 7.3 and 7.4)
    requirement: VS-030
    bench: twin-twente
    chain:
      name: twente
      steps: # the published band, which suits these two people
        heart: [{butterworth: {low_hz: 1, high_hz: 1.5}}]
        heart_rate: {rife: {low_hz: 1, high_hz: 1.5}}
    windows: {heart_s: 60, breathing_s: 60}
    matrix:
      distance:
        40cm:
          mount: {distance_m: 0.4}
          occupant: {subject: twente-1, heart_rate_bpm: 66, breathing_rate_bpm: 14}
          limits: {heart_rate.mae_bpm: {max: 8.74}, breathing_rate.mae_bpm: {max: 6.73}}
        80cm:
          occupant: {subject: twente-2, heart_rate_bpm: 82, breathing_rate_bpm: 20}
          limits: {heart_rate.mae_bpm: {max: 3.98}, breathing_rate.mae_bpm: {max: 6.92}}

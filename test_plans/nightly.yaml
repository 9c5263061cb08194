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
    limits:
      beat_interval.median_error_ms: {max: 2.5}  # about 1.5 with the vibration cancelled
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
  # A minute of a restless person is too little to judge alone, so `overall` pools them. Each
  # subject plays the same motion every night. These were picked from 34 as ones that the default
  # chain follows, but only just, so that a weaker chain loses them.
  - id: restless-shirt
    title: A restless person in a shirt
    requirement: VS-002
    occupant: {realism: restless, clothing: shirt}
    limits: &pooled
      heart_rate.mae_bpm: null
      heart_rate.coverage_pct: null
      breathing_rate.mae_bpm: null
      breathing_rate.coverage_pct: null
      presence.detected: {min: 1}
    matrix:
      person:
        # The default chain finds every breath of these three, so their breathing is judged alone.
        p09:
          occupant: {subject: P09, heart_rate_bpm: 66, breathing_rate_bpm: 17}
          limits: &breathing
            breathing_rate.within_2_bpm_pct: {min: 75}  # 7 windows of 9
        p12:
          occupant: {subject: P12, heart_rate_bpm: 84, breathing_rate_bpm: 28}
          limits: *breathing
        p15:
          occupant: {subject: P15, heart_rate_bpm: 118, breathing_rate_bpm: 14}
          limits: *breathing
        p21: {occupant: {subject: P21, heart_rate_bpm: 92, breathing_rate_bpm: 11}}
        p24: {occupant: {subject: P24, heart_rate_bpm: 58, breathing_rate_bpm: 20}}
  - id: restless-jacket
    title: A restless person in a jacket, whose echo fades
    requirement: VS-002
    occupant: {realism: restless, clothing: jacket}
    limits: *pooled
    matrix:
      person:
        p01: {occupant: {subject: P01, heart_rate_bpm: 66, breathing_rate_bpm: 14}}
        p02: {occupant: {subject: P02, heart_rate_bpm: 72, breathing_rate_bpm: 17}}
        p04: {occupant: {subject: P04, heart_rate_bpm: 84, breathing_rate_bpm: 24}}
        p05: {occupant: {subject: P05, heart_rate_bpm: 92, breathing_rate_bpm: 28}}
        p14: {occupant: {subject: P14, heart_rate_bpm: 104, breathing_rate_bpm: 11}}
        p16: {occupant: {subject: P16, heart_rate_bpm: 58, breathing_rate_bpm: 17}}
        p22: {occupant: {subject: P22, heart_rate_bpm: 104, breathing_rate_bpm: 14}}
        p23: {occupant: {subject: P23, heart_rate_bpm: 118, breathing_rate_bpm: 17}}
        p25: {occupant: {subject: P25, heart_rate_bpm: 66, breathing_rate_bpm: 24}}
  - id: restless-motorway
    title: A restless person on the motorway
    requirement: VS-012
    occupant: {realism: restless, clothing: shirt}
    vibration: motorway
    limits: *pooled
    matrix:
      person:
        p03: {occupant: {subject: P03, heart_rate_bpm: 78, breathing_rate_bpm: 20}}
        p27: {occupant: {subject: P27, heart_rate_bpm: 78, breathing_rate_bpm: 16}}
  - id: restless-city
    title: A restless person in the city
    requirement: VS-012
    occupant: {realism: restless, clothing: shirt}
    vibration: city
    limits: *pooled
    matrix:
      person:
        p13: {occupant: {subject: P13, heart_rate_bpm: 92, breathing_rate_bpm: 16}}
  - id: fast-breathing
    title: A resting person who breathes fast
    requirement: VS-002
    occupant: {realism: resting, subject: P36, heart_rate_bpm: 100, breathing_rate_bpm: 32}
  # On `twin-phantom` the marker's reflector is at this range, and is far stronger than the plate.
  - id: fixed-echo
    title: A strong fixed echo shares the chest's range bins
    requirement: VS-001
    duration_s: 40
    mount: {distance_m: 1.9}
  # A plate is one echo, so this one has a body. Its seed fixes a chest whose echoes cancel, picked
  # from 370 as one that needs both several bins and the swept area. With `--bench` it is a phantom.
  - id: fading-echo
    title: The echoes of a chest cancel in its strongest bin
    requirement: VS-002
    bench: twin
    seed: 143
    duration_s: 40
    occupant: {realism: restless, clothing: jacket, subject: P72, breathing_rate_bpm: 16}
    limits:
      <<: *pooled
      breathing_rate.within_2_bpm_pct: {min: 55}  # 3 windows of 5
      breathing_rate.coverage_pct: {min: 55}
overall:
  scenarios: [restless-*]
  min_minutes: 12
  limit_sets: [cta2065]
  limits:
    heart_rate.within_5_bpm_pct: {min: 91}
    heart_rate.within_2_bpm_pct: {min: 86}
    heart_rate.coverage_pct: {min: 91}
    breathing_rate.within_2_bpm_pct: {min: 68}
    breathing_rate.coverage_pct: {min: 68}

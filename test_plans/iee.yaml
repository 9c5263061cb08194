# The one-spring method of Dias Da Cruz et al. (IEE, 2019), on their road and with their seat.
# The paper assumes a rigid passenger, and so do all scenarios but `flexible-*`.
# docs/studies.md lists the departures.
name: iee
description: Breathing through a vertical bounce, and the passenger's mass from it
bench: twin-iee
defaults:
  duration_s: 40 # the paper weighs in 10 s, which is less certain (docs/accuracy.md)
  vibration: {road_class: C, speed_kmh: 54, axes: [z]}
  # The line of sight must hold part of the breathing and part of the bounce (the paper's figure 7).
  mount: {position: overhead}
  occupant: {rigid: true, breathing_rate_bpm: 48}
  chain:
    name: iee
    steps:
      profiles:
        - range_gate: {to_m: 1.5} # short of the marker's reflector
      motion:
        - one_spring: {stiffness_n_m: 50000, damping_n_s_m: 265}
        - resample
scenarios:
  - id: mass
    title: The passenger is weighed within 10 % (section V-C)
    matrix:
      who:
        8kg: {occupant: {kind: infant, seat: rear_left, mass_kg: 8, breathing_rate_bpm: 45}} # section V-D
        30kg: {occupant: {kind: child, mass_kg: 30}, limits: {occupant.mass_kg: {max: 47}}}
        70kg: {occupant: {mass_kg: 70}, limits: {occupant.mass_kg: {min: 47}}}
        150kg: {occupant: {mass_kg: 150}}
        200kg: {occupant: {mass_kg: 200}}
    limits:
      occupant.mass_error_pct: {max: 10}

  - id: seat-tolerance
    title: The same with seat constants that are 5 % too high (section V-B)
    occupant: {mass_kg: 70}
    chain:
      steps:
        motion:
          - one_spring: {stiffness_n_m: 52500, damping_n_s_m: 278.25}
          - resample
    limits:
      occupant.mass_error_pct: {max: 10}

  - id: breathing
    title: Breathing through the bounce
    matrix:
      mount:
        overhead: {}
        mirror: {mount: {position: mirror}}
      who: # the paper's two examples
        baby: {occupant: {kind: infant, mass_kg: 8, breathing_rate_bpm: 45}}
        adult: {occupant: {mass_kg: 70}}
    limits:
      breathing_rate.mae_bpm: {max: 1}

  - id: slowing
    title: Breathing that slows, which a late reading cannot follow. Not in the paper
    duration_s: 60
    mount: {position: mirror}
    occupant:
      seat: driver
      breathing_rate_bpm: 15
      recovery: {heart_rate_bpm: 90, breathing_rate_bpm: 28, time_constant_s: 60}
    limits:
      breathing_rate.mae_bpm: {max: 1}

  - id: flexible
    title: A body that flexes is weighed wrongly, so its mass is only observed. Not in the paper
    occupant: {seat: rear_left, rigid: false}
    matrix:
      who:
        30kg: {occupant: {kind: child, mass_kg: 30}}
        150kg: {occupant: {mass_kg: 150}}
    limits:
      breathing_rate.mae_bpm: {max: 1}

  - id: default-chain
    title: The default chain on the same ride
    chain: default
    occupant: {seat: rear_left}
    matrix:
      who:
        baby: {occupant: {kind: infant, mass_kg: 8, breathing_rate_bpm: 45}}
        adult: {occupant: {mass_kg: 70, breathing_rate_bpm: 15}}
    limits:
      breathing_rate.mae_bpm: {max: 1}

  # The paper's adult breathes at 0.8 Hz, which is also the rate at which the car's body bounces.
  # The default chain then often loses a breath, and is about 2/min off.
  - id: default-chain-fast-adult
    title: The default chain follows the paper's adult
    chain: default
    occupant: {seat: rear_left, mass_kg: 70}
    limits:
      presence.detected: {min: 1}
      breathing_rate.mae_bpm: {max: 1}

  # On this road the default chain can take shaking trim for a person (docs/default-chain.md).
  - id: default-chain-empty
    title: The default chain finds nobody in the empty seat, on the same ride
    chain: default
    duration_s: 20
    occupant: null
    limits:
      presence.detected: {max: 0}

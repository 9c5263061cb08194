# The one-spring method of Dias Da Cruz et al. (IEE, 2019), on their road and with their seat.
# The paper met limits like these with a rigid passenger in simulation. The twin's body
# flexes, so several scenarios fail there (docs/chains.md). That is a finding about the method.
name: iee
description: Breathing through a vertical bounce, and the passenger's mass from it
defaults:
  duration_s: 40
  vibration: {road_class: C, speed_kmh: 54, axes: [z]}
  mount: {position: overhead} # to weigh, the radar must look along the bounce
  chain:
    name: iee
    steps:
      profiles:
        - range_gate: {to_m: 1.5} # short of the marker's reflector
      motion:
        - one_spring: {stiffness_n_m: 50000}
        - resample
scenarios:
  - id: mass
    title: The passenger is weighed within 10 %
    matrix:
      who:
        30kg: {occupant: {kind: child, mass_kg: 30}, limits: {occupant.mass_kg: {max: 47}}}
        70kg: {occupant: {mass_kg: 70}, limits: {occupant.mass_kg: {min: 47}}}
        150kg: {occupant: {mass_kg: 150}}
    limits:
      occupant.mass_error_pct: {max: 10}

  - id: breathing
    title: Breathing through the bounce
    matrix:
      mount.position: [overhead, mirror]
      who:
        baby: {occupant: {kind: infant, mass_kg: 8, breathing_rate_bpm: 45}}
        adult: {occupant: {mass_kg: 70, breathing_rate_bpm: 48}} # the paper's two examples
    limits:
      breathing_rate.mae_bpm: {max: 1}

  - id: slowing
    title: Breathing that slows, which a late reading cannot follow. Not in the paper
    duration_s: 60
    mount: {position: mirror}
    occupant:
      recovery: {heart_rate_bpm: 90, breathing_rate_bpm: 28, time_constant_s: 60}
    limits:
      breathing_rate.mae_bpm: {max: 1}

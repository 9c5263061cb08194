# The one-spring method of Dias Da Cruz et al. (IEE, 2019), on their road and with their seat.
# The paper weighs a rigid passenger within 10 %. The twin's body flexes, which reads as extra mass,
# and misses that figure (docs/chains.md); to see by how much, limit `occupant.mass_error_pct`.
# This plan asks only what an airbag needs to know: child or adult.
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
  - id: child
    title: A 30 kg child is not taken for an adult
    occupant: {kind: child, mass_kg: 30}
    limits:
      occupant.mass_kg: {max: 47}

  - id: adult
    title: A 70 kg adult is not taken for a child
    occupant: {mass_kg: 70}
    limits:
      occupant.mass_kg: {min: 47}

  - id: breathing
    title: Breathing, with the bounce seen at an angle
    mount: {position: mirror}
    matrix:
      who:
        baby: {occupant: {kind: infant, mass_kg: 8, breathing_rate_bpm: 45}}
        adult: {occupant: {mass_kg: 70, breathing_rate_bpm: 48}} # the paper's two examples
    limits:
      breathing_rate.mae_bpm: {max: 1}

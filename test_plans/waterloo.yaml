# Several occupants on one MIMO radar at the mirror, after Gharamohammadi (2024), chapter 4.
# The `study-*` scenarios are the study's, with its published errors as limits (docs/studies.md).
# The others run the default chain. Chapter 3 is `dual-radar`, and chapter 5 is `waterloo-heart`.
# Each occupant has rates of their own, so that reading a neighbour shows as an error.
name: waterloo
description: Rates seat by seat, and who sits where
bench: twin-waterloo
defaults:
  duration_s: 60
  mount: {position: mirror}
scenarios:
  - id: study-front-pair
    title: The study's chain on the front row (table 4-2)
    requirement: CAB-001
    chain: &multi-bin {name: waterloo, steps: {motion: [resample]}} # no steps of chapter 5
    windows: {breathing_s: 40}
    occupants:
      - {seat: driver, subject: waterloo-1, breathing_rate_bpm: 21}
      - {seat: passenger, subject: waterloo-2, breathing_rate_bpm: 15}
    limits:
      driver.breathing_rate.rmse_bpm: {max: 1.3}
      passenger.breathing_rate.rmse_bpm: {max: 1.8}

  - id: study-two-rows
    title: The study's chain on the driver and the seat behind (table 4-3)
    requirement: CAB-002
    chain: *multi-bin
    windows: {breathing_s: 40}
    occupants:
      - {seat: driver, subject: waterloo-1, breathing_rate_bpm: 21}
      - {seat: rear_left, subject: waterloo-3, breathing_rate_bpm: 15}
    limits:
      driver.breathing_rate.rmse_bpm: {max: 1.4}
      rear_left.breathing_rate.rmse_bpm: {max: 3.4}

  - id: front-pair
    title: Driver and passenger, with each beamformer
    requirement: CAB-001
    matrix:
      sensing.beamformer: [das, mvdr, music]
    occupants:
      - {seat: driver, breathing_rate_bpm: 12, heart_rate_bpm: 66}
      - {seat: passenger, breathing_rate_bpm: 18, heart_rate_bpm: 82}
    limits:
      driver.breathing_rate.rmse_bpm: {max: 1}
      passenger.breathing_rate.rmse_bpm: {max: 1}
      driver.heart_rate.mae_bpm: {max: 5}
      passenger.heart_rate.mae_bpm: {max: 5}
      driver.azimuth_deg: {min: 20, max: 40}
      passenger.azimuth_deg: {min: -40, max: -20}

  - id: recovering
    title: The driver's breathing slows, which a late reading cannot follow
    requirement: CAB-001
    occupants:
      - {seat: driver, recovery: {heart_rate_bpm: 110, breathing_rate_bpm: 28}}
      - {seat: passenger, breathing_rate_bpm: 12}
    limits:
      driver.breathing_rate.rmse_bpm: {max: 1}
      passenger.breathing_rate.rmse_bpm: {max: 1}

  - id: behind-the-driver
    title: A rear passenger among the driver's ghosts
    requirement: CAB-002
    multipath: strong
    occupants:
      - {seat: driver, breathing_rate_bpm: 21}
      - {seat: rear_left, breathing_rate_bpm: 15}
    limits:
      driver.breathing_rate.rmse_bpm: {max: 1}
      rear_left.breathing_rate.rmse_bpm: {max: 2}

  - id: second-radar
    title: Another radar transmits in the same band
    requirement: CAB-003
    interference: true
    occupants:
      - {seat: driver, breathing_rate_bpm: 9}
      - {seat: passenger, breathing_rate_bpm: 15}
    limits:
      interference.disturbed_pct: {min: 1}  # or else the scenario has tested nothing
      driver.breathing_rate.rmse_bpm: {max: 1}
      passenger.breathing_rate.rmse_bpm: {max: 1}

  - id: family
    title: Three adults and a baby are each found in their seat
    requirement: CAB-010
    bench: twin-cabin # occupancy needs the elevation that the third transmitter gives
    duration_s: 40
    occupants:
      - {seat: driver}
      - {seat: passenger, breathing_rate_bpm: 18}
      - {seat: rear_left, breathing_rate_bpm: 12}
      - {seat: rear_right, kind: infant}
    limits:
      occupancy.accuracy_pct: {min: 97}
      occupancy.missed_count: {max: 0}

  - id: ghosts
    title: The ghosts of a lone driver fill no other seat
    requirement: CAB-011
    bench: twin-cabin
    duration_s: 40
    multipath: strong
    occupants:
      - {seat: driver}
    limits:
      occupancy.missed_count: {max: 0}
      occupancy.false_count: {max: 0}

  - id: study-occupancy
    title: Who sits where, from the study's overhead radar (section 4.4.2)
    requirement: CAB-010
    bench: twin-waterloo-occupancy
    duration_s: 30
    mount: {position: overhead}
    occupants:
      - {seat: driver, subject: waterloo-1}
      - {seat: passenger, subject: waterloo-2, breathing_rate_bpm: 18}
      - {seat: rear_right, subject: waterloo-4, kind: infant}
    limits:
      occupancy.accuracy_pct: {min: 96.7}

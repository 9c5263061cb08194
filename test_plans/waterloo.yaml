# Several occupants on one MIMO radar at the mirror, after Gharamohammadi (2024), chapter 4.
# Each occupant has rates of their own, so that reading a neighbour shows as an error.
name: waterloo
description: Rates seat by seat, and who sits where
bench: twin-cabin
defaults:
  duration_s: 60
  mount: {position: mirror}
scenarios:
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
    duration_s: 40
    multipath: strong
    occupants:
      - {seat: driver}
    limits:
      occupancy.missed_count: {max: 0}
      occupancy.false_count: {max: 0}

# A child left in a parked car. Time 0 is the locking of the doors.
# The 10 s is this plan's own limit: it claims no conformity with Euro NCAP, whose timings are
# unconfirmed. For UWB, run it with `--bench twin-xethru`; for a sealed ECU, `--bench twin-ecu`.
name: child-presence
description: A sleeping infant is found in time, and lifeless things raise no alarm
bench: twin-cabin
defaults:
  duration_s: 20
  mount: {position: mirror}
scenarios:
  - id: infant
    title: An infant on the rear seat
    requirement: CPD-001
    occupant: {kind: infant, seat: rear_left}
    matrix:
      occupant.breathing_rate_bpm: [18, 30, 60]
    limits: &found
      child_presence.detection_s: {max: 10}

  - id: blanket
    title: Under a blanket
    requirement: CPD-002
    occupant: {kind: infant, seat: rear_middle, blanket: true}
    limits: *found

  - id: footwell
    title: In a footwell, under a blanket
    requirement: CPD-003
    occupant: {kind: infant, seat: rear_right, footwell: true, blanket: true}
    limits: *found

  - id: empty
    title: Nobody, and nothing that moves
    requirement: CPD-010
    duration_s: 40
    occupant: null
    limits: &quiet
      child_presence.alarm: {max: 0}

  - id: swinging-bag
    requirement: CPD-011
    duration_s: 40
    occupant: null
    distractors: [{kind: swinging_bag}]
    limits: *quiet

  - id: water-bottle
    requirement: CPD-012
    duration_s: 40
    occupant: null
    distractors: [{kind: water_bottle, seat: passenger}]
    limits: *quiet

  - id: rocking-car
    requirement: CPD-013
    duration_s: 40
    occupant: null
    distractors: [{kind: rocking_car}]
    limits: *quiet

# A child-presence campaign, shaped after what is public of Euro NCAP's. The protocols' texts were
# not available, so it claims no conformity, and every limit and count here is this plan's own.
#
# From Euro NCAP's rating calculator: a child is left behind, or enters an unlocked car.
# From second-hand sources: ages up to six; every seat, and footwells; 30 breaths a minute for a
#   newborn and 18 at six years; a first warning within 15 s of locking. The 10 s below leaves the
#   rest to the ECU that gives that warning.
# Unconfirmed: 22 and 20 breaths a minute at one and three years; blanket and child seat; the
#   distractors; the time allowed after entering; the number of repeats.
name: child-presence-campaign
description: Sleeping children are found after locking, and lifeless things raise no alarm
bench: twin-ecu
defaults:
  duration_s: 15
  mount: {position: mirror}
  events: [{action: lock, at_s: 2}]
  repeat: 2
scenarios:
  - id: left
    title: A sleeping child is left in a locked car
    requirement: CPD-001
    matrix:
      age:
        newborn: {occupant: {age_years: 0}}
        age-1: {occupant: {age_years: 1}}
        age-3: {occupant: {age_years: 3}}
        age-6: {occupant: {age_years: 6}}
      place:
        front: {occupant: {seat: passenger, child_seat: forward_facing, blanket: true}}
        rear: {occupant: {seat: rear_left, child_seat: forward_facing, blanket: true}}
        footwell: {occupant: {seat: rear_right, footwell: true, blanket: true}}
    limits: &found
      child_presence.detection_s: {max: 10}

  - id: rear-facing
    title: A newborn in a rear-facing seat
    requirement: CPD-002
    occupant: {age_years: 0, child_seat: rear_facing, blanket: true}
    matrix:
      occupant.seat: [passenger, rear_middle]
    limits: *found

  - id: enters
    title: A child climbs into an unlocked car
    requirement: CPD-004
    duration_s: 30
    events:
      - {action: lock, at_s: 0}
      - {action: unlock, at_s: 2}
      - {action: door_open, at_s: 3}
      - {action: enter, at_s: 4, duration_s: 3}
      - {action: door_close, at_s: 7}
    matrix:
      child:
        age-3: {occupant: {age_years: 3, seat: rear_right}}
        age-6: {occupant: {age_years: 6, seat: driver}}
    limits:
      child_presence.detection_s: {max: 20}

  - id: quiet
    title: Nobody is in the locked car
    requirement: CPD-010
    duration_s: 30
    occupant: null
    matrix:
      distractor:
        empty: {}
        swinging-bag: {distractors: [{kind: swinging_bag}]}
        water-bottle: {distractors: [{kind: water_bottle, seat: passenger}]}
        rocking-car: {distractors: [{kind: rocking_car}]}
    limits:
      child_presence.alarm: {max: 0}

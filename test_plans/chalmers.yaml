# The test matrix of Andersson and Nystrand (Chalmers, 2021).
# The `study-*` scenarios run its chirps and chain from the seat belt. docs/studies.md explains their
# limits. The others run the default chain on the default chirps, to this project's own limits,
# which are stricter.
name: chalmers
description: A driver on a shaker table, seen from the steering wheel and from the seat belt
overall:
  scenarios: [study-belt-*]
  limits:
    heart_rate.accuracy_pct: {min: 75}
defaults:
  duration_s: 120
  occupant: {kind: adult}
  limits:
    heart_rate.accuracy_pct: {min: 97}
    heart_rate.coverage_pct: {min: 80}
    breathing_rate.accuracy_pct: {min: 95}
    breathing_rate.coverage_pct: {min: 80}
matrix:
  mount.position: [wheel, belt]
scenarios:
  - id: sitting
    title: Sitting still
    matrix:
      road:
        none: {vibration: null}
        motorway: {vibration: motorway}
        city: {vibration: city}
      occupant.clothing: [shirt, jacket]

  - id: recovering
    title: Rates that fall, which a constant or late reading cannot follow. Not in the study
    occupant:
      recovery: {heart_rate_bpm: 120, breathing_rate_bpm: 26, time_constant_s: 60}

  - id: steering
    title: Small steering movements throughout
    events:
      - {action: steer, at_s: 0, duration_s: 120}
    limits:
      heart_rate.accuracy_pct: {min: 92}
      breathing_rate.accuracy_pct: {min: 92}

  - id: talking
    title: Talking for half of the time
    events:
      - {action: talk, at_s: 30, duration_s: 60}
    limits:
      heart_rate.accuracy_pct: {min: 92}
      breathing_rate.accuracy_pct: {min: 80}
      breathing_rate.coverage_pct: {min: 50}

  - id: sequence
    title: The 300 s sequence of events
    duration_s: 300
    matrix:
      road:
        none: {vibration: null}
        motorway: {vibration: motorway}
        city: {vibration: city}
        motorway-jacket: {vibration: motorway, occupant: {clothing: jacket}}
    events:
      - {action: steer, at_s: 90, duration_s: 60}
      - {action: talk, at_s: 180, duration_s: 6} # the days of the week, once
      - {action: move, at_s: 210, duration_s: 5} # adjusting the seating position
      - {action: steer, at_s: 240, duration_s: 12} # a roundabout
    limits:
      heart_rate.accuracy_pct: {min: 92}
      breathing_rate.accuracy_pct: {min: 92}
    segments:
      - id: still
        end_s: 90
        limits:
          heart_rate.accuracy_pct: {min: 97}
          breathing_rate.accuracy_pct: {min: 95}
      - {id: steering, start_s: 90, end_s: 150}
      - {id: talking, start_s: 180, end_s: 210}
      - {id: adjusting, start_s: 210, end_s: 240}
      - {id: roundabout, start_s: 240}

  - id: study-belt
    title: The study's chain, in each of its five conditions (tables 4.2 to 4.6)
    bench: twin-chalmers
    chain: chalmers
    duration_s: 60
    mount: {position: belt}
    matrix:
      mount.position: null
      condition:
        still:
          occupant: {subject: chalmers-1}
          limits: {breathing_rate.accuracy_pct: {min: 92.9}, heart_rate.accuracy_pct: {min: 65}}
        motorway:
          occupant: {subject: chalmers-2}
          vibration: motorway
          limits: {breathing_rate.accuracy_pct: {min: 87.6}, heart_rate.accuracy_pct: {min: 89.7}}
        steering:
          occupant: {subject: chalmers-3}
          events: [{action: steer, at_s: 0, duration_s: 60}]
          limits: {breathing_rate.accuracy_pct: {min: 80.6}, heart_rate.accuracy_pct: {min: 70}}
        talking:
          occupant: {subject: chalmers-4}
          events: [{action: talk, at_s: 0, duration_s: 60}]
          limits: {breathing_rate.accuracy_pct: {min: 65.4}, heart_rate.accuracy_pct: {min: 50}}
        jacket:
          occupant: {subject: chalmers-5, clothing: jacket}
          vibration: motorway
          limits: {breathing_rate.accuracy_pct: {min: 91.1}, heart_rate.accuracy_pct: {min: 55}}

  - id: study-heart-sounds
    title: Beats from the first heart sound, at 200 frames/s (section 4.3.1)
    bench: twin-heart-sounds
    chain: heart_sounds
    duration_s: 30
    mount: {position: belt}
    matrix: {mount.position: null}
    limits:
      heart_rate.accuracy_pct: {min: 99.3}
      beat_interval.mae_ms: {max: 5.8} # the study's 99.3 %, of an interval at 72 bpm

# Pets before a radar on a stand, after Skurule (2024), chapters 8 and 10.
# `study-cat` runs its chirps and chain, with its error as the limit (docs/studies.md).
# The shipped activity model knows only the twin; on hardware, fit one with `rig train activity`.
name: pets
description: The breathing of a resting cat and dog, and six activities
bench: twin-pets
defaults:
  mount: {position: stand}
scenarios:
  - id: cat
    title: A resting cat, at the study's four distances
    requirement: PET-001
    matrix:
      mount.distance_m: [0.2, 0.3, 0.4, 0.65]
    duration_s: 45
    occupant: {kind: cat}
    limits:
      breathing_rate.mae_bpm: {max: 1}
      breathing_pattern.correct: {min: 1}

  - id: dog
    title: A dog at rest, and one that breathes fast
    requirement: PET-002
    matrix:
      occupant.breathing_pattern: [normal, tachypnoea]
    duration_s: 45
    mount: {distance_m: 0.65}
    occupant: {kind: dog}
    limits:
      breathing_rate.mae_bpm: {max: 1}
      breathing_pattern.correct: {min: 1}

  - id: dog-after-play
    title: Breathing that slows, which a late reading cannot follow
    requirement: PET-002
    duration_s: 60
    mount: {distance_m: 0.65}
    occupant:
      kind: dog
      recovery: {heart_rate_bpm: 120, breathing_rate_bpm: 36, time_constant_s: 60}
    limits:
      breathing_rate.mae_bpm: {max: 1}

  - id: cat-activity
    title: What the cat does is named
    requirement: PET-010
    matrix:
      occupant.activity: [eat, walk_across, walk_towards, jump, walk_with_human]
    duration_s: 40
    occupant: {kind: cat}
    limits:
      activity.accuracy_pct: {min: 80}

  - id: human-walk
    title: A person alone is not taken for a pet
    requirement: PET-011
    duration_s: 40
    occupant: {activity: human_walk}
    limits:
      activity.accuracy_pct: {min: 80}

  - id: asleep
    title: A cat at rest is doing none of them
    requirement: PET-012
    duration_s: 20
    occupant: {kind: cat}
    limits:
      activity.accuracy_pct: {min: 80}

  - id: study-cat
    title: The study's chain on a resting cat, with one rate for the minute (table 8.3)
    requirement: PET-001
    bench: twin-twente
    chain: twente_cat
    duration_s: 60
    windows: {heart_s: 60, breathing_s: 60}
    mount: {distance_m: 0.3}
    occupant: {kind: cat, subject: twente-cat, breathing_rate_bpm: 28}
    limits:
      breathing_rate.mae_bpm: {max: 2.26}

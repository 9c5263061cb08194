"""One cabin, brought to life from a seed."""

from __future__ import annotations

import numpy as np

from dsp.signals import FloatArray, Span
from rig.life.curves import Wander, random_stream
from rig.life.physiology import Physiology
from rig.life.recorded import RecordedPhysiology
from rig.model import updated
from rig.plan.cabin import Cabin, Mount, Occupant
from rig.plan.layout import SEATS_M, Pose, pose_of
from rig.twin.physics import objects
from rig.twin.physics.bodies import activities, body
from rig.twin.physics.bodies.phantom import phantom_on_seat
from rig.twin.physics.linear import Modes, sprung_mass
from rig.twin.physics.target import Scatterers
from rig.twin.physics.truth import OccupantTruth, Truth
from rig.twin.physics.view import Reflector, View

_BEFORE_S, _AFTER_S = 40.0, 120.0
_POSTURE = 0.04  # how far shifts of posture change the seat's response
_FOAM = 0.04  # the cushion is stiffer pressed than released
_FOAM_M = 2e-3
# How much of the chest's motion a radar on the seat belt shares.
_ON_THE_BELT = {"chest": 0.25, "abdomen": 0.25, "pulse": 0.1, "sounds": 0.1}
_ON_THE_BELT_OTHERWISE = 0.75


class Scene:
    """Its signals are every target's own motion, then the outputs of `springs`."""

    def __init__(
        self, cabin: Cabin, seed: int, reflector: Reflector | None = None, phantom: bool = False
    ) -> None:
        self.cabin, self._seed, self._reflector, self._phantom = cabin, seed, reflector, phantom
        self._first_seat = cabin.everyone[0].seat if cabin.everyone else "driver"
        self.lives: dict[str, Physiology] = {}
        if phantom:
            dressed_as = cabin.everyone[0] if cabin.everyone else Occupant()
            self._targets = [phantom_on_seat(dressed_as, np.array(SEATS_M[self._first_seat]))]
        else:
            self._targets = [self._add_occupant(occupant) for occupant in cabin.everyone]
        for index, thing in enumerate(cabin.distractors):
            if thing.kind != "rocking_car":
                self._targets.append(objects.distractor(thing, random_stream(seed, "thing", index)))
        rocking = any(thing.kind == "rocking_car" for thing in cabin.distractors)
        streams = random_stream(seed, "furniture"), random_stream(seed, "wind")
        self._targets.append(objects.furniture(*streams, rocking))

        column, bracket = sprung_mass(29, 0.06, (0.3, 0, 1)), sprung_mass(65, 0.05, (1, 1, 1))
        springs = [target.springs for target in self._targets if target.springs is not None]
        self.springs = Modes.stacked([*springs, column, bracket])
        self._own_count = sum(target.own_signals for target in self._targets)
        self._posture = Wander(random_stream(seed, "posture"), 0.02, self.springs.out.shape[1])
        self._weights = self._weights_over_all_signals()
        self._views: dict[str, View] = {}

    def motion(self, times_s: FloatArray) -> FloatArray:
        """All that does not depend on the table; `signals` completes it."""
        own = [target.motion(times_s) for target in self._targets]
        response = 1 + _POSTURE * self._posture(times_s)
        first = 0
        for target in self._targets:
            if target.spring_variation:
                columns = slice(first, first + target.spring_signals)
                response[:, columns] += target.spring_variation(times_s)
            first += target.spring_signals
        return np.hstack([*own, response])

    def signals(
        self, motion: FloatArray, shaken: FloatArray, plate_m: FloatArray | None = None
    ) -> FloatArray:
        """`shaken` holds the outputs of `springs`, and `plate_m` the phantom's travel."""
        own, response = motion[:, : -shaken.shape[1]], motion[:, -shaken.shape[1] :]
        sprung = shaken * (response + _FOAM * np.tanh(shaken / _FOAM_M))
        return np.concatenate([own, sprung] if plate_m is None else [plate_m, own, sprung], axis=1)

    def view(self, radar: str) -> View:
        if radar not in self._views:
            mount = self.cabin.mount_of(radar)
            targets = list(zip(self._targets, self._weights, strict=True))
            rng = random_stream(self._seed, "view", radar)
            self._views[radar] = View(
                self.cabin,
                targets,
                self._pose(mount),
                self._own_weights(mount),
                self._reflector,
                rng,
            )
        return self._views[radar]

    def life(self, seat: str | None) -> Physiology | None:
        return self.lives.get(seat or self._first_seat)

    @property
    def truth(self) -> Truth:
        if self._phantom:
            return Truth(())
        pairs = zip(self.cabin.everyone, self._targets, strict=False)
        return Truth(tuple(self._truth_of(occupant, target) for occupant, target in pairs))

    def _add_occupant(self, occupant: Occupant) -> Scatterers:
        def of_the_body(purpose: str) -> np.random.Generator:
            if occupant.subject:
                return random_stream(0, purpose, occupant.subject)
            return random_stream(self._seed, purpose, occupant.seat)

        rng = random_stream(self._seed, "life", occupant.seat)
        span = Span(-_BEFORE_S, self.cabin.duration_s + _AFTER_S)
        events = [
            updated(event, action="move") if event.action == "enter" else event
            for event in self.cabin.events_of(occupant)
            if event.duration_s
        ]
        shape = activities.roaming if occupant.activity else body.seated
        if occupant.recording is None:
            life = Physiology(occupant, events, span, of_the_body("organs"), rng)
        else:
            from rig.measure.recorded_motion import load_recorded_motion  # slow to import

            recorded = load_recorded_motion(occupant.recording, self.cabin.duration_s)
            life = RecordedPhysiology(occupant, recorded, span, of_the_body("organs"), rng)
            shape = body.recorded
        self.lives[occupant.seat] = life
        place = random_stream(self._seed, "place", occupant.seat)
        return shape(occupant, life, of_the_body("shape"), place)

    def _weights_over_all_signals(self) -> list[FloatArray]:
        total = self._own_count + self.springs.out.shape[1]
        spread, own_at, spring_at = [], 0, self._own_count
        for target in self._targets:
            own, sprung = target.own_signals, target.spring_signals
            weights = np.zeros((total, *target.weights.shape[1:]))
            weights[np.r_[own_at : own_at + own, spring_at : spring_at + sprung]] = target.weights
            spread.append(weights)
            own_at, spring_at = own_at + own, spring_at + sprung
        return spread

    def _pose(self, mount: Mount) -> Pose:
        first = self._targets[0]
        if first.roams or not (self.lives or self._phantom):
            return pose_of(mount, np.array(SEATS_M[self._first_seat]))
        return pose_of(
            mount, first.positions_m[body.ABDOMEN if mount.aim == "abdomen" else body.CHEST]
        )

    def _own_weights(self, mount: Mount) -> FloatArray:
        """(signals, 3): a radar shakes on its bracket, on the steering column, or with the belt."""
        weights = np.zeros((len(self._weights[0]), 3))
        weights[-1] = (0.6, 0.4, 0.6)
        if mount.position == "wheel":
            weights[-2] = (0.4, 0.0, 0.9)
        if mount.position == "belt" and self.lives and not self._targets[0].roams:
            shares = np.full(len(weights), _ON_THE_BELT_OTHERWISE)
            for index, signal in enumerate(self.lives[self._first_seat].signals):
                shares[index] = _ON_THE_BELT.get(signal.partition("_")[0], _ON_THE_BELT_OTHERWISE)
            weights += shares[:, None] * self._weights[0][:, body.CHEST]
        return weights

    def _truth_of(self, occupant: Occupant, target: Scatterers) -> OccupantTruth:
        life, end_s = self.lives[occupant.seat], self.cabin.duration_s
        beats_s, breaths_s = (t[(t >= 0) & (t < end_s)] for t in (life.beats_s, life.breaths_s))
        holds = [Span(max(h.start_s, 0), min(h.end_s, end_s)) for h in life.holds]
        chest_m = self._pose(self.cabin.mount).to_radar(target.positions_m[body.CHEST])
        return OccupantTruth(
            seat=occupant.seat,
            kind=occupant.kind,
            mass_kg=occupant.mass_kg,
            beats_s=beats_s,
            breaths_s=breaths_s,
            holds=tuple(hold for hold in holds if hold.duration_s > 0),
            movements=life.movements,
            range_m=float(np.linalg.norm(chest_m)),
            azimuth_deg=float(np.degrees(np.arctan2(chest_m[0], chest_m[1]))),
        )

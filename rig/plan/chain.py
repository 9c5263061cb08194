"""Which algorithm is the device under test."""

from rig.model import Model


class Chain(Model):
    name: str = "default"

"""Each supply's ratings and commands."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SupplyModel:
    """Commands are templates over `n`, the channel, and `volts`, `amps` and `state`."""

    name: str
    ratings: tuple[tuple[float, float], ...]  # volts and amps, by channel
    apply: str
    settings: tuple[str, ...]  # queries whose replies end in the volts and the current limit
    switch: str
    is_on: str
    measure: tuple[str, ...]  # queries whose replies begin with the volts and the amps


E36312A = SupplyModel(
    name="E36312A",
    ratings=((6, 5), (25, 1), (25, 1)),
    apply="CURR {amps:g},(@{n});:VOLT {volts:g},(@{n})",
    settings=("VOLT? (@{n})", "CURR? (@{n})"),
    switch="OUTP {state},(@{n})",
    is_on="OUTP? (@{n})",
    measure=("MEAS:VOLT? (@{n})", "MEAS:CURR? (@{n})"),
)
DP832 = SupplyModel(
    name="DP832",
    ratings=((30, 3), (30, 3), (5, 3)),
    apply=":APPL CH{n},{volts:g},{amps:g}",
    settings=(":APPL? CH{n}",),
    switch=":OUTP CH{n},{state}",
    is_on=":OUTP? CH{n}",
    measure=(":MEAS:ALL? CH{n}",),
)
MODELS = {"keysight_e36312a": E36312A, "rigol_dp832": DP832}

"""The frame rates that the X4's own timer gives."""

# For 1 to 34 frames/s asked, as Novelda measured them (x4driver.c).
_RATES_HZ = (
    *(1.0041, 2.0080, 3.0120, 4.0152, 5.0185, 6.0240, 7.0274, 8.0272, 9.0307, 10.0321),
    *(11.0353, 12.0409, 13.0417, 14.0449, 15.0556, 16.0417, 17.0494, 18.0613, 19.0552, 20.0441),
    *(21.0526, 22.0705, 23.0853, 24.0817, 25.0426, 26.0833, 27.0676, 28.0505, 29.1075, 30.0661),
    *(31.0900, 32.0833, 33.0332, 34.0410),
)


def true_rate_hz(asked_hz: float) -> float:
    """The rate at which frames come. The timer drops a fraction, and runs about 0.3 % fast."""
    whole = max(1, int(asked_hz))
    return _RATES_HZ[whole - 1] if whole <= len(_RATES_HZ) else float(whole)

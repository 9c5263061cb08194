"""WitMotion WT901 and HWT901 inertial sensors, on their TTL protocol."""

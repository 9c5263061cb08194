"""Xsens MTi inertial sensors."""

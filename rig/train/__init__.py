"""Fits classifiers to labelled captures. `rig.measure.classifiers` applies them."""

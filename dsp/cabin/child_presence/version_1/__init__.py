"""The detector that models with `features_version` 1 were fitted to.

Users' stored models depend on every number here, so none may change.
"""

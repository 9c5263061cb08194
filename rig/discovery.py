"""Finds the parts of an extensible package, so that adding one means adding a file."""

import importlib
import pkgutil
from typing import Any


def collect(package: str, attribute: str) -> list[Any]:
    """The value of `attribute` in each module of `package` that has it, by module name.

    A sub-package that lacks it is searched in turn.
    """
    found = []
    for info in sorted(pkgutil.iter_modules(importlib.import_module(package).__path__), key=_name):
        module = importlib.import_module(f"{package}.{info.name}")
        if hasattr(module, attribute):
            found.append(getattr(module, attribute))
        elif info.ispkg:
            found += collect(module.__name__, attribute)
    return found


def _name(info: pkgutil.ModuleInfo) -> str:
    return info.name

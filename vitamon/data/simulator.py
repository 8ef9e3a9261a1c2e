"""The simulator under its released name, `vitamon.data.simulator`, which users' configs and notebooks hold."""

import pkgutil
import sys
from importlib import import_module

_package = import_module("vitamon.simulator")
for _module in pkgutil.iter_modules(_package.__path__):
    sys.modules[f"{__name__}.{_module.name}"] = import_module(f"{_package.__name__}.{_module.name}")
sys.modules[__name__] = _package

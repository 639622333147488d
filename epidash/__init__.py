"""Epidash: interactive epidemic models.

The names in `__all__` are the public Python interface. Every submodule is internal.
"""

from collections.abc import Mapping as _Mapping
from typing import Any as _Any

from epidash.errors import ScenarioError
from epidash.service.core import shared_service as _shared_service
from epidash.service.result import Result

__version__ = "0.1.0"
__all__ = ["Result", "ScenarioError", "simulate"]


def simulate(scenario: _Mapping[str, _Any]) -> Result:
    """Run a scenario such as `{"model": "sir", "params": {"r": 2.5}}`.

    Raises ScenarioError, a ValueError, that names the field at fault.
    """
    return _shared_service().simulate(scenario)

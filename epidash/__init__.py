"""Epidash: interactive epidemic models.

The names in `__all__` are the public Python interface. Every submodule is internal.
"""

from collections.abc import Mapping as _Mapping
from dataclasses import replace as _replace
from typing import Any as _Any

from epidash.errors import ScenarioError
from epidash.service.core import shared_service as _shared_service
from epidash.service.result import Result
from epidash.studies import analysis as _analysis

__version__ = "0.1.0"
__all__ = ["Result", "ScenarioError", "analyse", "simulate"]


def simulate(scenario: _Mapping[str, _Any]) -> Result:
    """Run a scenario such as `{"model": "sir", "params": {"r": 2.5}}`.

    Raises ScenarioError, a ValueError, that names the field at fault.
    """
    return _shared_service().simulate(scenario)


def analyse(scenario: _Mapping[str, _Any]) -> dict[str, _Any]:
    """R0, the equilibria with their eigenvalues, and the papers' estimates beside measured values."""
    service = _shared_service()
    return _analysis.analyse(service.run(_replace(service.validate(scenario), times=None)))

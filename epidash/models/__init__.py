"""The models. Every module here that defines `MODEL` is found and offered."""

import importlib
import pkgutil

from epidash.models.base import Model


def _discover() -> dict[str, Model]:
    modules = (importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__))
    models = [module.MODEL for module in modules if hasattr(module, "MODEL")]
    return {model.id: model for model in sorted(models, key=lambda model: model.position)}


MODELS = _discover()
DEFAULT_MODEL = next(iter(MODELS.values()))

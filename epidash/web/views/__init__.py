"""The page's tabs, in order."""

from epidash.models.base import Model
from epidash.web.views import simulation
from epidash.web.views.base import View

_VIEWS = [simulation.VIEW]


def views_of(model: Model) -> dict[str, View]:
    return {view.id: view for view in _VIEWS if not view.models or model.id in view.models}

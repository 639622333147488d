"""The page's tabs, in order."""

from epidash.models.base import Model
from epidash.web.views import (
    aerosol,
    analysis,
    chance,
    compare,
    crowd_editor,
    data,
    ignatov,
    interventions,
    podlazov,
    simulation,
    sweep,
)
from epidash.web.views.base import View

_VIEWS = [
    simulation.VIEW,
    *podlazov.VIEWS,
    aerosol.VIEW,
    *ignatov.VIEWS,
    crowd_editor.VIEW,
    chance.VIEW,
    analysis.VIEW,
    sweep.VIEW,
    interventions.VIEW,
    compare.VIEW,
    data.VIEW,
]


def views_of(model: Model) -> dict[str, View]:
    return {view.id: view for view in _VIEWS if not view.models or model.id in view.models}

"""The page's tabs, in order."""

from epidash.dashboard.views import (
    aerosol,
    analysis,
    chance,
    compare,
    crowd_editor,
    data,
    groups,
    ignatov,
    interventions,
    podlazov,
    simulation,
    sweep,
)
from epidash.dashboard.views.base import View
from epidash.models.base import Model

VIEWS = [
    simulation.VIEW,
    *podlazov.VIEWS,
    aerosol.VIEW,
    *ignatov.VIEWS,
    crowd_editor.VIEW,
    groups.VIEW,
    simulation.DIAGRAM,
    analysis.VIEW,
    chance.VIEW,
    sweep.VIEW,
    interventions.VIEW,
    compare.VIEW,
    data.VIEW,
]


def views_of(model: Model) -> dict[str, View]:
    own = (view for view in VIEWS if not view.is_extra or view.id in model.extra_views)
    return {view.id: view for view in own if view.is_offered(model)}

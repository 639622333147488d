"""The service: one validation and one cache in front of every model."""

from functools import cache

from epidash.aliases import Progress, no_progress
from epidash.models.inputs import Scenario
from epidash.models.outputs import Run
from epidash.scenario.document import fingerprint
from epidash.scenario.validation import validate
from epidash.service.cache import ByteCache
from epidash.service.result import Result, result_of
from epidash.service.settings import Settings
from epidash.studies import simulation


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.cache = ByteCache(settings.cache_mb * 2**20)

    def run(self, scenario: Scenario, progress: Progress = no_progress) -> Run:
        key = fingerprint(scenario)
        run: Run | None = self.cache.get(key)
        if run is None:
            run = simulation.run(scenario, progress)
            self.cache.put(key, run, run.nbytes)
        return run

    def simulate(self, document: object, progress: Progress = no_progress) -> Result:
        return result_of(self.run(validate(document), progress))


@cache
def shared_service() -> Service:
    """The process's own service, with settings from the environment."""
    return Service(Settings.from_environment())

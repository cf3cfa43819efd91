"""All the invariants, checked together."""

from collections.abc import Callable

from hil_rigs.judge.authorities import AuthorityJudge
from hil_rigs.judge.clearances import Clearances
from hil_rigs.judge.command import CommandJudge
from hil_rigs.judge.motion import MotionJudge
from hil_rigs.judge.progress import ProgressJudge
from hil_rigs.judge.record import Record
from hil_rigs.judge.restrictions import RestrictionJudge
from hil_rigs.judge.safe_state import SafeStateJudge
from hil_rigs.judge.sections import SectionJudge
from hil_rigs.judge.stops import StopJudge
from hil_rigs.plant.plant import Plant
from host_tools.site.model import Site


class Judge:
    """Its parts are told of outputs as they change. Make it once the trains are placed."""

    def __init__(self, site: Site, plant: Plant, now_us: Callable[[], int]) -> None:
        self.record = record = Record(now_us)
        self.sections = SectionJudge(record, site, plant)
        self.motion = MotionJudge(record, site, plant)
        self.authorities = AuthorityJudge(record, site, plant)
        self.restrictions = RestrictionJudge(record, site, plant, self.authorities.on_staffs_word)
        self.stops = StopJudge(record, plant, self.authorities.on_staffs_word)
        self.clearances = Clearances(record, site, plant)
        self.command = CommandJudge(record, site)
        self.safe_state = SafeStateJudge(self.record, site)
        self.progress = ProgressJudge(record, site, plant)

    def check(self, now_us: int) -> None:
        """Call it at the end of each plant step."""
        self.sections.check(now_us)
        self.motion.check(now_us)
        self.authorities.check(now_us)
        self.restrictions.check(now_us)
        self.stops.check(now_us)
        self.clearances.check(now_us)
        self.safe_state.check(now_us)
        self.progress.check(now_us)

"""A master to drive by hand."""

import numpy as np

from vede.islands.seeding import Initial
from vede.master import resuming
from vede.master.in_order import InOrderMaster
from vede.master.options import Options
from vede.master.settings import all_settings, new_plan
from vede.master.state import first_checkpoint
from vede.master.timing import Clock


def new_master(spec, keywords):
    options = Options.checked(keywords, default_output=False)
    plan = new_plan(options, spec, ranks=1, workers=1)
    nothing = Initial(spec.no_points(), np.empty((0, len(spec.space))))
    origin = resuming.beginning(first_checkpoint(plan, spec, nothing), spec)
    origin.settings = all_settings(plan, options, {})
    log = resuming.open_log(origin, spec, None)
    return InOrderMaster(plan, origin.settings, origin.checkpoint, log, Clock(0, None))

"""Gets three actors ready on a cluster, with a compile that only leaves a trace of itself."""

import itertools
import os
import sys
import time

import ray

from hedgeray.config.sweep import load_sweep
from hedgeray.execute.batches import Queue
from hedgeray.execute.kernels import Kernels
from hedgeray.execute.plan import Plan
from hedgeray.execute.ray.actor import Actor
from hedgeray.execute.ray.cluster import connect
from hedgeray.execute.ray.pool import Pool
from hedgeray.execute.worker import Outcome


class Pretender(Actor):
    def ready(self, warm_up, staging):
        from hedgeray.numerics.cache import cache_folder

        kernel = cache_folder() / "caveats.flag_frontier-pretended.nbi"
        if not kernel.exists():
            trace = cache_folder().with_name(f"compiled-by-{os.getpid()}")
            trace.touch()
            time.sleep(3)
            kernel.write_text(trace.name)
        return {}

    def work(self, job):
        time.sleep(0.1)
        return [Outcome()]


if __name__ == "__main__":
    sweep = load_sweep("paper")
    batch = next(Plan(sweep.design, sweep.study, {}).batches())
    with connect(sys.argv[1], 3):
        pool = Pool(3, True, {}, print, Kernels.MAIN)
        pool._remote = ray.remote(num_cpus=1)(Pretender)
        for _ in pool.outcomes(Queue(lambda _: itertools.repeat(batch), 10**9)):
            if all(actor.ready for actor in pool._actors):
                break

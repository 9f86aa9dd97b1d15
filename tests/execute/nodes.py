"""A Ray cluster of several nodes on loopback, in a process of its own.

It prints its address, then obeys `add CPUS CACHE` and `remove` on standard input until that closes.
"""

import os
import sys

from ray.cluster_utils import Cluster

if __name__ == "__main__":
    head = {"num_cpus": 0, "include_dashboard": False, "object_store_memory": 10**8}
    cluster, nodes = Cluster(True, head_node_args=head | {"temp_dir": os.environ["HOME"]}), []
    print(cluster.address, flush=True)
    for command in sys.stdin:
        if command.startswith("add"):
            _, cpus, os.environ["XDG_CACHE_HOME"] = command.strip().split(maxsplit=2)
            nodes.append(cluster.add_node(num_cpus=int(cpus), object_store_memory=10**8))
        else:
            cluster.remove_node(nodes.pop(0), allow_graceful=False)
        print("done", flush=True)
    cluster.shutdown()

"""The lines that end a search for a boundary."""

from hedgeray.analysis.boundaries import findings
from hedgeray.store.dataset import Dataset
from hedgeray.studies.boundary import BOUNDARY


def print_findings(dataset: Dataset) -> None:
    """They are part of the answer."""
    print("", *findings(dataset.to_pandas(BOUNDARY.table.name)), sep="\n", flush=True)

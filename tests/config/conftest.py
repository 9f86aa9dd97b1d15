import numpy as np
import pandas as pd
import pytest

from hedgeray.config.sweep import load_sweep


def cells_of(*arguments):
    """A design's cells as a DataFrame, with a column for each config key that is set."""
    frames = []
    for cells in load_sweep(*arguments).design.pages():
        every = np.ones((cells.slices, cells.points), bool)
        columns = {key: cells.select(values, every) for key, values in cells.values.items()}
        frames.append(
            pd.DataFrame({**columns, **vars(cells.labels), "id": cells.ids("cell_id").ravel()})
        )
    return pd.concat(frames, ignore_index=True).dropna(axis=1, how="all")


def rows(frame, *keys):
    return sorted(frame[list(keys)].itertuples(index=False, name=None))


@pytest.fixture
def write(tmp_path):
    def save(text, name="mine.yaml", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return save

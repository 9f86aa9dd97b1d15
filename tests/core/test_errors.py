import pickle

import pytest

from hedgeray import InputError, Sim, load_asset, load_car
from hedgeray.core.errors import unknown


@pytest.mark.parametrize("key", [None, "asset.x0"])
def test_a_refusal_crosses_between_processes_whole(key):
    error = pickle.loads(pickle.dumps(InputError("text", key=key)))
    assert (str(error), error.key) == ("text", key)


@pytest.mark.parametrize(
    ("make", "key"),
    [
        (lambda: load_asset("wti", sigma=0), "asset.sigma"),
        (lambda: load_asset("wti", x0="forty"), "asset.x0"),
        (lambda: load_car("sport", salvage=1e9), "car.salvage"),
        (lambda: Sim(engine="fast"), "sim.engine"),
        (lambda: load_car("van"), "car"),
    ],
)
def test_a_refusal_carries_its_key(make, key):
    with pytest.raises(InputError) as refused:
        make()
    assert refused.value.key == key


def test_every_name_with_the_same_last_word_is_offered():
    error = unknown("key", "seed", ["sim.seed", "sim.rtol", "sample.seed"])
    assert str(error) == "Unknown key 'seed'. Did you mean 'sample.seed' or 'sim.seed'?"

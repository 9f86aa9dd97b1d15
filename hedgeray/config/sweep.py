"""From a sweep's name and its overrides to a checked design.

request     read the sweep's axes, zips and cases, and the overrides
layout      let the overrides replace what they name, which leaves the factors
variants    compose a config for each choice of groups among those factors
blocks      fill in each variant's other keys from its config, and check its cells
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from hedgeray.config.advice import notes, own_choices, pairing
from hedgeray.config.blocks import CheckedBlock, make_newsvendor_block
from hedgeray.config.boundary import make_search_blocks, moved_by_all
from hedgeray.config.catalogue import find_sweep
from hedgeray.config.compose import Composer
from hedgeray.config.dotted import Config
from hedgeray.config.grammar import Dropped
from hedgeray.config.keys import TEXT_KEYS, unused_key
from hedgeray.config.layout import Layout, lay_out
from hedgeray.config.overrides import Overrides, read_overrides
from hedgeray.config.plugin_blocks import make_plugin_block
from hedgeray.config.plugins import Plugins, is_plugged
from hedgeray.config.request import Request, read_request
from hedgeray.config.supplied import Supplied
from hedgeray.config.variants import compose_variants
from hedgeray.core.aliases import PathLike
from hedgeray.core.errors import InputError
from hedgeray.design.cells import Labels
from hedgeray.design.design import MAX_CELLS, Design
from hedgeray.design.factors import keys_of
from hedgeray.model.draws import DRAW
from hedgeray.payoffs.usercode.importing import users_modules
from hedgeray.studies.boundary import BOUNDARY
from hedgeray.studies.general import ANY_PAYOFF, general_study
from hedgeray.studies.study import Study
from hedgeray.studies.uncertainty import UNCERTAINTY

__all__ = ["Overrides", "Sweep", "load_sweep"]


@dataclass(frozen=True)
class Sweep:
    """A sweep that is ready to run."""

    name: str
    study: Study
    design: Design
    axes: dict[str, str]
    """What varies, as the user wrote it."""
    configs: list[Config]
    """Each block's resolved config, without the keys that vary."""
    notes: tuple[str, ...] = ()
    """Where it may not be what its user meant. Whoever runs it should show them."""
    unnamed: Mapping[Labels, Labels] = field(default_factory=dict)
    """The labels that a named inline product's blocks would have without that name."""


def _distinct(blocks: list[CheckedBlock], study: Study) -> list[CheckedBlock]:
    """A payoff that uses no car has the same block for each of a sweep's cars.

    So has a named product that replaces all their keys.
    """
    seen: set[bytes] = set()
    distinct = []
    for checked in blocks:
        if checked.block.labels.car != checked.variant.choices["car"]:
            content = Design(study.name, (checked.block,)).to_bytes()
            if content in seen:
                continue
            seen.add(content)
        distinct.append(checked)
    return distinct


def _used_keys(blocks: list[CheckedBlock]) -> set[str]:
    used = set(TEXT_KEYS)
    for checked in blocks:
        used.update(checked.rules)
    if not any(checked.block.labels.car for checked in blocks):
        used.remove("car")
    return used


def _check_design(design: Design, request: Request, used: set[str]) -> None:
    # A sweep's own axis may go unused, as `asset.kappa` does once a GBM is chosen.
    wanted = {*request.overrides, *keys_of(request.cases), *filter(is_plugged, request.own)}
    if unused := wanted - used:
        raise unused_key(min(unused), design, used)
    if design.cells > MAX_CELLS:
        raise InputError(f"This sweep has {design.cells:,} cells. The limit is {MAX_CELLS:,}.")


def _notes(request: Request, layout: Layout, blocks: list[CheckedBlock]) -> tuple[str, ...]:
    return (
        *notes.replaced_choices(request, layout),
        *notes.replaced_values(request, layout, blocks),
        *notes.lists_like_one_number(layout, blocks[0].variant),
        *notes.rebalancings_under_trades(request, blocks),
        *notes.asset_under_replay(request, blocks),
        *dict.fromkeys(own_choices.replaced_in_objects(request, blocks)),
        *dict.fromkeys(own_choices.inline_products(blocks)),
        *notes.unread_files(blocks),
        *dict.fromkeys(pairing.other_assets(blocks)),
    )


def _assemble(name: str, request: Request, layout: Layout, blocks: list[CheckedBlock]) -> Sweep:
    used = _used_keys(blocks)
    blocks = _distinct(blocks, request.study)
    design = Design(request.study.name, tuple(checked.block for checked in blocks))
    _check_design(design, request, used)
    axes = {key: text for key, text in layout.describe().items() if key in used}
    configs = [checked.config for checked in blocks]
    remarks = _notes(request, layout, blocks)
    return Sweep(name, request.study, design, axes, configs, remarks, own_choices.unnamed(blocks))


def _load_main_model(name: str, composer: Composer, request: Request) -> Sweep:
    layout = lay_out(request)
    variants = compose_variants(composer, request, layout)
    blocks = [make_newsvendor_block(variant, request.study) for variant in variants]
    return _assemble(name, request, layout, blocks)


def _load_uncertainty(name: str, composer: Composer, request: Request) -> Sweep:
    """The sweep of its fits, in which each cell then gives way to its draws."""
    from hedgeray.config.draws import at_medians, draw

    layout = lay_out(request)
    variants = compose_variants(composer, request, at_medians(layout, request.rules))
    blocks = [make_newsvendor_block(variant, request.study) for variant in variants]
    fits = _assemble(name, request, layout, blocks)
    drawn = draw(blocks, layout, request.sample)
    design = replace(fits.design, blocks=drawn.blocks)
    _check_design(design, request, _used_keys(blocks))
    axes = fits.axes | {DRAW: str(request.sample)}
    return replace(fits, design=design, axes=axes, notes=(*fits.notes, *drawn.notes))


def _load_boundary(name: str, composer: Composer, request: Request) -> Sweep:
    layout = lay_out(request)
    blocks = make_search_blocks(compose_variants(composer, request, layout), request)
    sweep = _assemble(name, request, layout, blocks)
    moved = moved_by_all(blocks)
    return replace(sweep, axes={key: how for key, how in sweep.axes.items() if key not in moved})


def _load_general(name: str, composer: Composer, request: Request, plugins: Plugins) -> Sweep:
    """The table of a general payoff has columns of its own, so its study is made last."""
    layout = lay_out(request)
    variants = compose_variants(composer, request, layout)
    given = {*request.own, *request.overrides, *keys_of(request.cases)}
    with users_modules(plugins.folders):
        blocks = [make_plugin_block(variant, plugins, given) for variant in variants]
    sweep = _assemble(name, request, layout, blocks)
    study = general_study(plugins.forms)
    plugins.check_code()
    return replace(sweep, study=study)


def load_sweep(
    sweep: PathLike, overrides: Overrides = (), config_dirs: Sequence[Path] = ()
) -> Sweep:
    """Compose a sweep, apply its overrides, and refuse it if any cell would be invalid."""
    path = find_sweep(os.fspath(sweep), config_dirs)
    supplied = Supplied(config_dirs)
    settings = read_overrides(overrides, supplied)
    composer = Composer(path, config_dirs, supplied)
    last_of_each = {setting.key: setting for setting in settings}
    overridden = [setting.key for setting in settings if not isinstance(setting, Dropped)]
    with composer.pointing_at_files(overridden=overridden):
        request = read_request(composer, last_of_each)
        if request.study is ANY_PAYOFF:
            plugins = Plugins(path, config_dirs, supplied)
            loaded = _load_general(path.stem, composer, request, plugins)
        elif request.study is UNCERTAINTY:
            loaded = _load_uncertainty(path.stem, composer, request)
        elif request.study is BOUNDARY:
            loaded = _load_boundary(path.stem, composer, request)
        else:
            loaded = _load_main_model(path.stem, composer, request)
    return replace(loaded, notes=(*notes.repeated_overrides(settings), *loaded.notes))

"""Hazard at every place of a map."""

from __future__ import annotations

import numpy as np
import xarray as xr

from mice import Emulator
from tsunami_mice.hazard._assessment import FORMAT_VERSION
from tsunami_mice.hazard._counting import Count, too_few_wet
from tsunami_mice.hazard._ground import land_of
from tsunami_mice.hazard._population import Population
from tsunami_mice.hazard._return_levels import answerable, resolution, return_levels
from tsunami_mice.hazard._round_heights import round_thresholds
from tsunami_mice.hazard.settings import HazardSettings
from tsunami_mice.outputs.places import Places
from volna_io import Case
from volna_io.ugrid import CONVENTIONS, Variables, mesh_variables, on_mesh

_BLOCK_VALUES = 5_000_000  # scenarios × cells held at once: about 250 MB of working arrays
_LISTED_PER_SAMPLE = 4  # a table is used whole, with no error of sampling, up to this many times the cost
# Of each cell's prediction, for the estimate and its band.
_QUANTILES = {"": 0.5, "_low": 0.025, "_high": 0.975}


def _summarise(
    heights: np.ndarray, weights: np.ndarray, thresholds: list[float], probabilities: np.ndarray
) -> np.ndarray:
    """From heights (cells, scenarios), each threshold's probability and then each probability's height."""
    allowed = probabilities * (1 + 1e-9)
    if np.ptp(weights) == 0:
        chances = [np.count_nonzero(heights > threshold, axis=1) / len(weights) for threshold in thresholds]
        beyond = np.minimum((allowed * len(weights)).astype(int), len(weights) - 1)
        return np.vstack([*chances, np.sort(heights, axis=1)[:, -1 - beyond].T])
    chances = [(heights > threshold) @ weights for threshold in thresholds]
    order = np.argsort(-heights, axis=1)
    cumulative, cells = np.cumsum(weights[order][:, :-1], axis=1), np.arange(len(heights))
    levels = [heights[cells, order[cells, np.sum(cumulative <= most, axis=1)]] for most in allowed]
    return np.vstack([*chances, *levels])


def _layers(
    emulator: Emulator,
    scenarios: np.ndarray,
    weights: np.ndarray,
    thresholds: list[float],
    probabilities: np.ndarray,
) -> np.ndarray:
    """Shape (estimate and its band, thresholds + probabilities, cells), a block of cells at a time.

    The band moves every scenario to the same end of its 95% interval. That errs on the wide side,
    at the cost of two more sorts where posterior draws would need hundreds.
    """
    runs = emulator.y_.reshape(len(emulator.X_), -1)
    # A cell with one value in every run, such as land that stays dry, has it in every scenario.
    constant = _summarise(np.fmax.reduce(runs)[:, None], np.ones(1), thresholds, probabilities)
    layers = np.repeat(constant[None], len(_QUANTILES), axis=0)
    varying = np.flatnonzero(np.fmax.reduce(runs) > np.fmin.reduce(runs))
    size = max(_BLOCK_VALUES // len(scenarios), 1)
    for start in range(0, len(varying), size):
        cells = varying[start : start + size]
        predicted = emulator.select(cells.tolist()).distribution(scenarios)
        for layer, level in zip(layers, _QUANTILES.values(), strict=True):
            heights = predicted.quantile(level).T.astype(np.float32, order="C")
            layer[:, cells] = _summarise(heights, weights, thresholds, probabilities)
    return layers


def _allow_for_few_wet_runs(
    emulator: Emulator, count: Count, thresholds: list[float], layers: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """Widens the probabilities' bands where few runs were wet. Gives each cell's wet runs, and any note."""
    runs, few = emulator.y_.reshape(len(emulator.X_), -1), too_few_wet(emulator)
    wet_runs = np.count_nonzero(runs > 0, axis=0).astype(np.int32)
    seldom = np.flatnonzero((wet_runs > 0) & (wet_runs <= min(few, len(runs) - 2)))
    for low, high, threshold in zip(layers[1], layers[2], thresholds, strict=False):
        least, most = count.limits(runs[:, seldom] > threshold)
        low[seldom], high[seldom] = np.minimum(low[seldom], least), np.maximum(high[seldom], most)
    if not len(seldom) and wet_runs.all():
        return wet_runs, []
    return wet_runs, [
        f"{np.sum(wet_runs == 0):,} cells were dry in every run and are shown dry, though counting the runs "
        f"allows that {100 * count.unseen:.2g}% of events wet any one of them. In the {len(seldom):,} that "
        f"were wet in {few} runs or fewer, the bands on probabilities are widened to that count, and those "
        "on heights may be too narrow."
    ]


def _labelled(variables: Variables, **attributes: str) -> xr.Dataset:
    return xr.Dataset(variables, attrs={**attributes, "format_version": np.int32(FORMAT_VERSION)})


def on_a_mesh(maps: xr.Dataset, case: Case) -> xr.Dataset:
    mesh = _labelled(
        mesh_variables(case.mesh), Conventions=CONVENTIONS, **({"crs": case.crs} if case.crs else {})
    )
    maps["land"] = (
        "cell",
        land_of(case).astype(np.int8),
        {"long_name": "1 where heights are above the ground"},
    )
    for variable in maps.data_vars.values():
        variable.attrs.update(on_mesh("cell"))
    return mesh.merge(maps, combine_attrs="no_conflicts")


def on_places(maps: xr.Dataset, places: Places) -> xr.Dataset:
    """A grid gets its two axes back."""
    if places.shape is None:
        known = {} if places.x is None else {"x": ("cell", places.x), "y": ("cell", places.y)}
        return _labelled({}).merge(maps.assign_coords(known), combine_attrs="no_conflicts")
    variables: Variables = {
        str(name): (
            (*map(str, one.dims[:-1]), "y", "x"),
            one.values.reshape(*one.shape[:-1], *places.shape),
            one.attrs,
        )
        for name, one in maps.data_vars.items()
    }
    return (
        _labelled(variables)
        .assign_coords(maps.coords)
        .assign_coords(x=places.x, y=places.y)
        .assign_attrs(maps.attrs)
    )


def hazard_map(
    name: str, emulator: Emulator, population: Population, settings: HazardSettings, units: str
) -> tuple[xr.Dataset, list[str]]:
    """The maps of one output along "cell", and a note on each figure that was asked for but is not there."""
    size, least = settings.map_samples, 0.0
    listed = population.weighted(size, settings.seed) if population.is_discrete else None
    if listed and len(listed[1]) <= _LISTED_PER_SAMPLE * size:
        scenarios, weights = listed
    else:
        scenarios, weights = population.sample(size, settings.seed), np.full(size, 1 / size)
        least = resolution(size)
    asked = [
        wanted for wanted in return_levels(settings, population.annual_rate) if wanted.probability <= 1 + 1e-9
    ]
    asked, notes = answerable(asked, least, "map_samples")
    wet = emulator.y_[np.abs(emulator.y_) > 0]
    typical = np.quantile(wet, [0.5, 0.9, 0.99]) if wet.size else np.ones(1)
    thresholds = (
        settings.thresholds_of(name) or [level for level in round_thresholds(typical) if level] or [1.0]
    )
    layers = _layers(emulator, scenarios, weights, thresholds, np.array([q.probability for q in asked]))
    dataset = xr.Dataset().assign_attrs(samples=np.int32(len(weights)), outside=population.outside)
    if (lowest := np.nanmin(emulator.y_)) >= 0:
        # Beside dry land an emulator with no floor undershoots, but there is no less water than none.
        np.maximum(layers, 0, out=layers)
    if lowest == 0:
        count = Count(emulator.X_, emulator.bounds_, scenarios, weights)
        wet_runs, note = _allow_for_few_wet_runs(emulator, count, thresholds, layers)
        dataset["wet_runs"] = ("cell", wet_runs, {"units": "1"})
        notes = [*note, *notes]
    kinds = np.array(["threshold"] * len(thresholds) + [wanted.kind for wanted in asked])
    levels = np.array(thresholds + [wanted.level for wanted in asked])
    for kind, level_units, variable, variable_units in (
        ("threshold", units, "probability", "1"),
        ("quantile", "1", "quantile_height", units),
        ("return_period", "year", "return_period_height", units),
    ):
        if kind in kinds:
            dataset.coords[kind] = (kind, levels[kinds == kind], {"units": level_units})
            attributes = {"units": variable_units}
            for suffix, layer in zip(_QUANTILES, layers[:, kinds == kind], strict=True):
                dataset[variable + suffix] = ((kind, "cell"), layer.astype(np.float32), attributes)
    return dataset, [f"On the map {name}: {note}" for note in notes]

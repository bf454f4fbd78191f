"""The wave models. To add one, write its file and list it here."""

from seisdoa.waves.fixed_elevation import FixedElevation
from seisdoa.waves.free_slowness import FreeSlowness
from seisdoa.waves.model import SlownessSearch, WaveModel

WAVE_MODELS: list[type[WaveModel]] = [FixedElevation, FreeSlowness]


def wave_model_for(search: SlownessSearch) -> WaveModel:
    """Create the first listed model that applies to the search."""
    return next(model for kind in WAVE_MODELS if (model := kind.for_search(search)) is not None)

"""Synthetic arrays and data, and measures of an estimator's performance on them."""

from seisdoa.simulation.layouts import LAYOUTS, make_layout
from seisdoa.simulation.metrics import (
    FilterScores,
    angle_errors_deg,
    contrast_db,
    cramer_rao_deg,
    filter_scores,
    focusing_error,
    found_all,
    largest_leak,
)
from seisdoa.simulation.records import coherent_noise, wave_train
from seisdoa.simulation.scenes import Scene, make_scene, steering_matrix

__all__ = [
    "LAYOUTS",
    "FilterScores",
    "Scene",
    "angle_errors_deg",
    "coherent_noise",
    "contrast_db",
    "cramer_rao_deg",
    "filter_scores",
    "focusing_error",
    "found_all",
    "largest_leak",
    "make_layout",
    "make_scene",
    "steering_matrix",
    "wave_train",
]

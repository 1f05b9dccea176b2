"""A model is a volatility filter times a tail law: its spec, its fit and its forecast."""

from quantail.errors import InputError
from quantail.models.spec import PRESETS, Model, ModelLike, Models, Preset

__all__ = ["PRESETS", "InputError", "Model", "ModelLike", "Models", "Preset"]

"""The built-in models, and one way to train and call any other."""

import sys
import threading
from typing import Any

import numpy as np
from scipy.special import expit
from sklearn.base import clone, is_classifier
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import Pipeline

from skforecasters.base._process import quiet
from skforecasters.base._runtime import fill_seeds, require
from skforecasters.base._typing import BoolArray, FloatArray

_BATCH = 256
_GRADIENT_STEPS = 2000
# Threads that borrowed it at the same time would restore each other's state.
_TORCH_GENERATOR = threading.RLock()


def fit_blend(scaled: FloatArray, storm: BoolArray, seed: int) -> list[Any]:
    """Fit logistic regression and boosted trees, both held back: storms are few."""
    linear = LogisticRegression(C=0.005, solver="newton-cholesky", tol=1e-6)
    trees = HistGradientBoostingClassifier(
        learning_rate=0.08,
        max_iter=100 if len(scaled) > 1000 else 25,
        max_depth=3,
        min_samples_leaf=int(np.clip(len(scaled) // 20, 1, 100)),
        l2_regularization=20,
        max_features=0.15,
        max_bins=32,
        early_stopping=False,
        random_state=seed,
    )
    # arcsinh tames the heavy tails, which would otherwise rule the linear model.
    return [linear.fit(np.arcsinh(scaled), storm), trees.fit(scaled, storm)]


def blend_probability(blend: list[Any], scaled: FloatArray) -> FloatArray:
    """Average the two models' log-odds."""
    linear, trees = blend
    odds = np.arcsinh(scaled) @ linear.coef_[0] + linear.intercept_[0]
    return expit((odds + trees.decision_function(scaled)) / 2)


def fit_network(scaled: FloatArray, target: FloatArray, seed: int) -> MLPRegressor:
    """Fit the published network: four dense ReLU layers and a linear output."""
    network = MLPRegressor(
        hidden_layer_sizes=(64, 32, 16, 8),
        alpha=1.0,
        batch_size=min(_BATCH, len(scaled)),
        max_iter=int(np.clip(_GRADIENT_STEPS * _BATCH // len(scaled), 5, 200)),
        random_state=seed,
    )
    # Stopping early is meant: longer training learns the few storms by heart.
    with quiet(ConvergenceWarning):
        return network.fit(scaled, target)


def _last_step(estimator: Any) -> Any:
    return _last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def _is_skorch(estimator: Any, kind: str = "NeuralNet") -> bool:
    skorch = sys.modules.get("skorch")
    return skorch is not None and isinstance(
        _last_step(estimator), getattr(skorch, kind)
    )


def classifies(estimator: Any) -> bool:
    """Tell a classifier from a regressor."""
    if hasattr(estimator, "__sklearn_tags__"):
        return bool(is_classifier(estimator))
    return hasattr(estimator, "predict_proba")


def fit_custom(estimator: Any, scaled: FloatArray, target: Any, seed: int) -> Any:
    """Fit a clone, seeded wherever its own ``random_state`` is None."""
    model = fill_seeds(clone(estimator), seed)
    if not _is_skorch(model):
        model.fit(scaled, target.astype(np.int64 if classifies(model) else float))
        return model
    torch = require("torch", "deep")
    inputs = scaled.astype(np.float32)
    indices = _is_skorch(model, "NeuralNetClassifier")
    target = target.astype(np.int64 if indices else np.float32)
    with _TORCH_GENERATOR, torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        if not classifies(model) and not _has_flat_output(model, inputs):
            target = target[:, None]
        return model.fit(inputs, target)


def _has_flat_output(network: Any, inputs: Any) -> bool:
    """Probe a regressor, since a target of another shape is silently broadcast."""
    if isinstance(network, Pipeline):
        return False
    return bool(clone(network).initialize().predict(inputs[:2]).ndim == 1)


def custom_output(model: Any, scaled: FloatArray) -> FloatArray:
    """Return a regressor's values, or a classifier's probability of a storm."""
    if not _is_skorch(model):
        return _respond(model, scaled)
    # Even a loader that does not shuffle draws from torch's global generator.
    with _TORCH_GENERATOR, require("torch", "deep").random.fork_rng(devices=[]):
        return _respond(model, scaled.astype(np.float32))


def _respond(model: Any, inputs: Any) -> FloatArray:
    if not classifies(model):
        output = model.predict(inputs)
    elif hasattr(model, "predict_proba"):
        output = model.predict_proba(inputs)
    elif hasattr(model, "decision_function"):
        output = expit(model.decision_function(inputs))
    else:
        output = model.predict(inputs)
    return np.asarray(output, dtype=float).reshape(len(inputs), -1)[:, -1]

"""Sphinx settings for the manual."""

from typing import Any

project = "skforecasters"
author = "The skforecasters developers"
copyright = f"2026, {author}"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
napoleon_use_ivar = True
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_default_options = {
    "members": True,
    # The frameworks document their own methods.
    "inherited-members": "BaseForecaster,BaseTransformer,BaseEstimator,BaseObject,"
    "BaseForecastingErrorMetric,_PretrainMixin,_PredictProbaMixin,"
    "_MetadataRequester,_FlagManager,TagAliaserMixin,RegressorMixin,ClassifierMixin",
    "exclude-members": "get_test_params,reset,get_params,set_params,set_config,"
    "set_fit_request,set_score_request",
}


def _skip_wrapped(app: Any, what: str, name: str, member: Any, *rest: Any) -> Any:
    """Leave out sktime's own methods where ours merely wrap them."""
    return str(getattr(member, "__module__", "")).startswith("sktime") or None


def setup(app: Any) -> None:
    """Connect that rule."""
    app.connect("autodoc-skip-member", _skip_wrapped)

"""Warnings of geomagnetic storms from cosmic-ray counts, solar wind and past Dst."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""The widgets of notebooks/explore.ipynb."""

from rangeonly.show.explorer.app import Explorer

__all__ = ["Explorer"]

"""Turn Cython source into a loaded extension module, through a cache on disk."""

from symkin.compiling.cache import cache_folder, cache_usage, cached_source, clear_cache
from symkin.compiling.loader import load

__all__ = ["cache_folder", "cache_usage", "cached_source", "clear_cache", "load"]

"""Turn Cython source into a loaded extension module, through a cache on disk."""

from symkin.build.cache import cache_folder, cache_usage, cached_source, clear_cache
from symkin.build.loader import load

__all__ = ["cache_folder", "cache_usage", "cached_source", "clear_cache", "load"]

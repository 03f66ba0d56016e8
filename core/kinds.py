"""The table of job kinds. It feeds the OpenAPI document and the worker."""

import importlib
import pkgutil
from typing import Any

from quaylife.core import analyses
from quaylife.core.jobs import JobKind

_MODULES = [
    importlib.import_module(f"{analyses.__name__}.{found.name}") for found in pkgutil.iter_modules(analyses.__path__)
]

KINDS: dict[str, JobKind[Any, Any]] = {module.KIND.name: module.KIND for module in _MODULES if hasattr(module, "KIND")}

"""Where states are held, and what solves and integrates on them."""

from importlib import import_module

from hhme.backends.backend import Backend
from hhme.errors import unknown_name

_CLASSES = {"default": ("hhme.backends.backend", "Backend")}


def get_backend(name: str) -> Backend:
    if name not in _CLASSES:
        raise unknown_name("backend", name, _CLASSES)
    module, cls = _CLASSES[name]
    backend: Backend = getattr(import_module(module), cls)()
    return backend

"""`scipy.signal`, at less of a price in memory and in time for each call. Results are the same.

Both savings lean on how scipy is laid out inside. Where that has changed, this falls back on the plain way.
"""

import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from drivers.readings import Floats

# scipy.signal imports these for functions that no filter here calls. They are two thirds of its memory.
_UNUSED = ("scipy.stats", "scipy.optimize", "scipy.interpolate", "scipy.spatial", "scipy.ndimage")

# Takes sections, samples shaped (channels, frames) and states shaped (channels, sections, 2). Changes the last two.
_Kernel = Callable[[Floats, Floats, Floats], None]


class _Deferred:
    """Stands for a module, or a name in one, and imports it only when it is called."""

    def __init__(self, module: str, *names: str) -> None:
        self._module, self._names = module, names

    def __getattr__(self, name: str) -> "_Deferred":
        if name.startswith("_"):
            raise AttributeError(name)
        return _Deferred(self._module, *self._names, name)

    def __call__(self, *arguments: object, **keywords: object) -> object:
        if isinstance(sys.modules.get(self._module), _Deferred):
            del sys.modules[self._module]
        target: Any = import_module(self._module)
        for name in self._names:
            target = getattr(target, name)
        return target(*arguments, **keywords)


def _import_signal() -> ModuleType:
    modules: dict[str, Any] = sys.modules
    for name in _UNUSED:
        modules.setdefault(name, _Deferred(name))
    with suppress(Exception):
        import_module("scipy.signal")
    for name in _UNUSED:
        if isinstance(modules.get(name), _Deferred):
            del modules[name]
    return import_module("scipy.signal")


signal: Any = _import_signal()


def _public_kernel(sections: Floats, samples: Floats, states: Floats) -> None:
    by_section = states.swapaxes(0, 1)
    samples[:], by_section[:] = signal.sosfilt(sections, samples, zi=by_section)


def _fastest_kernel() -> _Kernel:
    """The loop inside `sosfilt`, if it gives the same answer. The checks around it cost as much as 10,000 samples."""

    def trial(kernel: _Kernel) -> Floats:
        samples, states = np.cos(np.arange(16.0)).reshape(2, 8), np.arange(12.0).reshape(2, 3, 2)
        kernel(signal.butter(6, 0.2, output="sos"), samples, states)
        return np.append(samples, states)

    with suppress(Exception):
        inner: _Kernel = import_module("scipy.signal._sosfilt")._sosfilt
        if np.array_equal(trial(inner), trial(_public_kernel)):
            return inner
    return _public_kernel


sosfilt_in_place = _fastest_kernel()

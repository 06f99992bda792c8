"""Loading a user's policy so that its modules are its own.

Python keeps one module of each name, so two policies that each import their ``config.py`` would share the first.
A policy's modules are therefore in ``sys.modules`` only while its code runs.
"""

import importlib.util
import sys
import sysconfig
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from ..core.storage.code_hash import SHIPPED_PACKAGES, package_of

_HARNESS = Path(__file__).parent
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))

_import_lock = threading.RLock()
_appended_paths: set[str] = set()  # homes left at the end of sys.path, for a policy's methods that the caller calls


def is_installed(path: str | Path) -> bool:
    """Whether a file is Python's or an installed library's."""
    path = Path(path)
    return not {"site-packages", "dist-packages"}.isdisjoint(path.parts) or path.is_relative_to(_STANDARD_LIBRARY)


def look_in_working_folder() -> None:
    """A console script, unlike ``python -m``, does not import from there. Earlier policies' homes come after it."""
    here = str(Path.cwd())
    homes = [entry for entry in sys.path if entry in _appended_paths and entry != here]
    others = [entry for entry in sys.path if entry not in homes]
    sys.path[:] = others + [here] * (here not in others) + homes


def raised_at(error: BaseException) -> str:
    """The innermost line that is not an installed library's, which is where a policy's author should look."""
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((frame for frame in frames[::-1] if _is_authors(frame.filename)), frames[-1])
    return f"({Path(frame.filename).name}, line {frame.lineno})"


def _is_authors(filename: str) -> bool:
    return not (is_installed(filename) or filename.startswith("<frozen") or Path(filename).is_relative_to(_HARNESS))


class UserCode:
    """One loading of the policy in the folder ``home``.

    An import finds an installed library first, then the policy's neighbours, and then the rest of ``sys.path``.
    """

    def __init__(self, home: Path) -> None:
        self._home = home
        self._paths = [str(home)]  # with those that the policy adds
        self._outer_paths: list[str] = []
        self._names: set[str] = set()
        self._modules: dict[str, ModuleType] = {}
        self._neighbours = _modules_in(home)
        self.is_active = False
        importlib.invalidate_caches()

    def __reduce__(self) -> tuple[type["UserCode"], tuple[Path]]:
        return UserCode, (self._home,)  # modules cannot be pickled

    def __deepcopy__(self, memo: object) -> "UserCode":
        return self

    def run_file(self, path: Path) -> ModuleType:
        """Run a file as a new module."""
        name = f"_crowdpromo_policy_{path.stem}"
        spec = importlib.util.spec_from_file_location(name, path, loader=_FreshLoader(name, str(path)))
        assert spec is not None and spec.loader is not None
        module = importlib.util.module_from_spec(spec)
        sys.modules[name] = module
        with self.active():
            spec.loader.exec_module(module)
        return module

    @contextmanager
    def active(self) -> Iterator[None]:
        """Give the policy its own modules, and put the caller's back afterwards."""
        if self.is_active:
            yield
            return
        with _import_lock:
            hidden = self._enter()
            try:
                yield
            finally:
                self._leave(hidden)

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """Python's import hook: find a module as usual, and note whether it is the policy's."""
        if package_of(name) in SHIPPED_PACKAGES:
            return None
        if path is None and name in self._neighbours:
            installed = PathFinder.find_spec(name, [entry for entry in sys.path if is_installed(entry)])
            if installed is not None and installed.has_location:
                return installed
        spec = _usual_spec(name, path, target)
        location = None if spec is None else _location(spec)
        if spec is None or location is None or is_installed(location):
            return spec
        if type(spec.loader) is SourceFileLoader:
            spec.loader = _FreshLoader(name, str(location))
        if package_of(name) in self._names or (path is None and self._is_on_own_path(location)):
            self._names.add(name)
        return spec

    def _enter(self) -> dict[str, ModuleType]:
        shadowed = {name for name in self._neighbours if self._is_shadowed(name)}
        shadowed |= {name for name in self._modules if name in sys.modules}
        names = [name for name in list(sys.modules) if package_of(name) in shadowed] if shadowed else []
        hidden = {name: sys.modules.pop(name) for name in names}
        sys.modules.update(self._modules)
        self._outer_paths = list(sys.path)
        sys.path[:] = self._paths + [entry for entry in sys.path if entry not in _appended_paths]
        sys.meta_path.insert(0, self)
        self.is_active = True
        return hidden

    def _leave(self, hidden: dict[str, ModuleType]) -> None:
        self.is_active = False
        sys.meta_path[:] = [finder for finder in sys.meta_path if finder is not self]
        self._modules = {name: sys.modules.pop(name) for name in self._names if name in sys.modules}
        sys.modules.update(hidden)
        self._paths = self._own_paths()
        sys.path[:] = self._outer_paths
        if str(self._home) not in sys.path:
            sys.path.append(str(self._home))
            _appended_paths.add(str(self._home))

    def _own_paths(self) -> list[str]:
        own = [entry for entry in sys.path if entry in self._paths or entry not in self._outer_paths]
        return list(dict.fromkeys(own))

    def _is_on_own_path(self, location: Path) -> bool:
        module = location.parent if location.stem == "__init__" else location
        return module.parent.resolve() in [Path(entry).resolve() for entry in self._own_paths()]

    def _is_shadowed(self, name: str) -> bool:
        """Whether the caller has imported another file under the name of one of the policy's neighbours."""
        file = getattr(sys.modules.get(name), "__file__", None)
        if file is None or is_installed(file) or name in SHIPPED_PACKAGES:
            return False
        return Path(file).resolve() != self._neighbours[name].resolve()


class _FreshLoader(SourceFileLoader):
    """Compiles the source itself. Python's bytecode cache misses an edit that keeps the size within a second."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


def _modules_in(folder: Path) -> dict[str, Path]:
    files = {path.stem: path for path in folder.glob("*.py")}
    files |= {path.parent.name: path for path in folder.glob("*/__init__.py")}
    return {name: path for name, path in files.items() if not name.startswith("__")}


def _usual_spec(name: str, path: Sequence[str] | None, target: ModuleType | None) -> ModuleSpec | None:
    finders = [finder for finder in sys.meta_path if hasattr(finder, "find_spec") and not isinstance(finder, UserCode)]
    specs = (finder.find_spec(name, path, target) for finder in finders)
    return next((spec for spec in specs if spec is not None), None)


def _location(spec: ModuleSpec) -> Path | None:
    """A module's file, or the folder of a package that has no ``__init__.py``."""
    location = spec.origin if spec.has_location else next(iter(spec.submodule_search_locations or ()), None)
    return Path(location) if location else None

"""The libraries of the ``data`` extra, which only the reading of files needs."""

from ....core.errors import InputError


def lacking(error: ImportError) -> InputError:
    return InputError(f'reading an export needs {error.name}: run pip install ".[data]" in the project\'s folder')


try:
    import pandas as pd
except ImportError as error:
    raise lacking(error) from None

__all__ = ["lacking", "pd"]

"""The libraries of the extra toepsolve[files]."""

from importlib import import_module
from importlib.util import find_spec

from toepsolve.errors import InputError


def require_library(module: str, purpose: str) -> None:
    package = module.replace("_", "-")
    if find_spec(module) is None:
        raise InputError(
            f"{purpose} needs {package}, which is not installed. Run: pip install {package} "
            "(or install toepsolve with its extra, toepsolve[files])."
        )
    if module == "soundfile":
        try:
            import_module(module)
        except OSError:
            raise InputError(
                f"{purpose} needs libsndfile, which soundfile cannot find. Install it with the "
                "system's package manager."
            ) from None

"""Names the package behind a failed import, for an install that has only some of what rtcolor can use."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from rtcolor.errors import MissingPackageError

PACKAGES = {
    "av": "av",
    "colour": "colour-science",
    # This build needs no libGL, and rtcolor opens no window through OpenCV.
    "cv2": "opencv-python-headless",
    "cv2_enumerate_cameras": "cv2-enumerate-cameras",
    "glfw": "glfw",
    "imagecodecs": "imagecodecs",
    "llvmlite": "numba",
    "matplotlib": "matplotlib",
    "msgspec": "msgspec",
    "numba": "numba",
    "numpy": "numpy",
    "OpenGL": "PyOpenGL",
    "pi_heif": "pi-heif",
    "PIL": "pillow",
    "platformdirs": "platformdirs",
    "rawpy": "rawpy",
    "requests": "requests",
    "rich": "rich",
    "scipy": "scipy",
    "typer": "typer",
    "urllib3": "urllib3",
    "yaml": "PyYAML",
}
"""The package to install for each module that rtcolor depends on."""

_ON_NEWER_PYTHONS = {"colour-science": "--ignore-requires-python colour-science", "pi-heif": "pillow-heif"}
"""What to give pip for the packages that rtcolor does not install on Python 3.15. pillow-heif is under the GPL."""


def explained(error: Exception) -> Exception:
    """Returns a `MissingPackageError` in place of an error which says that a dependency is absent. Others stay."""
    if not isinstance(error, ModuleNotFoundError) or error.name not in PACKAGES:
        return error
    package = PACKAGES[error.name]
    lack = f"this needs the package {package}, which is not installed"
    arguments = package
    if sys.version_info >= (3, 15):
        arguments = _ON_NEWER_PYTHONS.get(package, package)
    return MissingPackageError(f"{lack}; run: pip install {arguments}")


@contextmanager
def naming_missing_packages() -> Iterator[None]:
    """Raises `MissingPackageError` if the code within imports a dependency that is absent."""
    try:
        yield
    except ModuleNotFoundError as error:
        explanation = explained(error)
        if explanation is error:
            raise
        raise explanation from None

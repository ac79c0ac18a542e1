"""Colour transfer."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import as_floats
from ._keywords import Floats, Settings
from ._status import warn_if_short

if TYPE_CHECKING:
    from typing_extensions import Unpack

_Penalty: TypeAlias = Literal["kl", "chi2"]


def color_transfer(
    image: ArrayLike,
    palette: ArrayLike,
    *,
    reg: float = 0.005,
    unbalanced: float | tuple[float, float] = 1.0,
    penalty: _Penalty | tuple[_Penalty, _Penalty] | None = None,
    **settings: Unpack[Settings],
) -> NDArray[Any]:
    """Returns `image` in the colours of `palette`, with its own shape and dtype.

    Args:
        image: Pixels whose last axis is RGB or RGBA: uint8, uint16, or floats from 0 to 1.
        palette: The picture to take colours from, likewise.
        reg: The entropic weight ε. A larger one blends more of the palette into each pixel.
        unbalanced: How strictly the palette's proportions are kept: 0.01 is loose, 10 strict and
            `math.inf` exact. A pair is for the image and for the palette.
        penalty: The penalty of `unbalanced`; "kl" by default.
        **settings: See `Settings`. Transport is solved between histograms of colours or, with
            the solver "pasgd", between all the pixels.
    """
    image, palette = np.asarray(image), np.asarray(palette)
    pixels, status = _native.color_transfer(
        locals() | {"image": _pixels(image, "image"), "palette": _pixels(palette, "palette")}
    )
    warn_if_short(status)
    if image.dtype.kind == "u":
        pixels = np.rint(pixels.clip(0, 1) * np.iinfo(image.dtype).max)
    return pixels.astype(image.dtype, copy=False).reshape(image.shape)


def _pixels(picture: NDArray[Any], name: str) -> Floats:
    if picture.ndim < 2 or picture.shape[-1] not in (3, 4):
        raise ValueError(f"{name} has the shape {picture.shape}; its last axis must be RGB or RGBA")
    rows = picture.reshape(-1, picture.shape[-1])
    if picture.dtype in (np.uint8, np.uint16):
        return rows.astype(np.float32) / np.float32(np.iinfo(picture.dtype).max)
    if picture.dtype.kind != "f":
        raise ValueError(f"{name} has the dtype {picture.dtype}; use uint8, uint16 or floats")
    return as_floats(rows, name)

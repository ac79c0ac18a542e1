"""Saves the pixels of two photographs that scikit-image ships, as RGB rows in [0, 1].

`astronaut` is a NASA photograph in the public domain; `coffee` is by Rachel Michetti, CC0.
"""

import sys
from pathlib import Path

import numpy as np
import skimage.data

for name in ["astronaut", "coffee"]:
    np.save(Path(sys.argv[1]) / f"{name}.npy", getattr(skimage.data, name)().reshape(-1, 3) / 255)

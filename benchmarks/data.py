"""The public benchmark collections, which are read in place and are not part of the project."""

import json
import os
from pathlib import Path

import control as ct
import numpy as np

FOLDER = Path(os.environ.get("ROBUSTPOLES_DATA", Path(__file__).parents[2] / "shared" / "data"))


def names(kind):
    return sorted(path.stem for path in (FOLDER / kind).glob("*.npz"))


def read_plant(path):
    with np.load(path) as file:
        dt = float(file["dt"]) if "dt" in file else 0
        return ct.ss(file["A"], file["B"], file["C"], file.get("D", 0), dt)


def plant(name):
    return read_plant(FOLDER / "plants" / f"{name}.npz")


def family(name):
    with np.load(FOLDER / "families" / f"{name}.npz") as file:
        return [ct.ss(*parts) for parts in zip(*(file[key] for key in "ABCD"))]


def polynomial_matrix(name):
    with np.load(FOLDER / "polymatrices" / f"{name}.npz") as file:
        return file["coeffs"][::-1]


def _complex(item):
    return np.array(item["re"]) + 1j * np.array(item["im"]) if set(item) == {"re", "im"} else item


def _json(name):
    path = FOLDER / name
    return json.loads(path.read_text(), object_hook=_complex) if path.exists() else []


def published():
    return {entry["id"]: entry for entry in _json("published.json")}


def hard_polytopes():
    return _json("hard-polytopes.json")

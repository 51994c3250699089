"""Reads exported weights and plays them through the small-tip formula, with no product code."""

import csv
import json

import h5py
import numpy as np
import scipy.io

SUFFIXES = (".npz", ".h5", ".mat", ".csv", ".json")
RECORDS = ("settings", "units", "sources", "warnings")


def read_weights(path):
    values = {".npz": _npz, ".h5": _hdf5, ".mat": _mat, ".csv": _csv, ".json": _json}[path.suffix](
        path
    )
    k = np.reshape(values["k"], (-1, 3))
    records = {name: json.loads(values[name]) for name in RECORDS if isinstance(values[name], str)}
    shaped = {
        "weights": np.reshape(values["weights"], (len(k), -1)),
        "times": np.ravel(values["times"]),
    }
    return values | records | shaped | {"k": k}


def played_error(file, b1, mask, target, voxel_size, b0=None):
    """The NRMSE of a file's pulse on (nx, ny, nz, channels) maps centred on the origin."""
    positions = (np.argwhere(mask) - (np.array(mask.shape) - 1) / 2) * voxel_size
    turns = positions @ file["k"].T + (0 if b0 is None else np.outer(b0[mask], file["times"]))
    gamma = 2 * np.pi * 42.577478e6
    flip = gamma * np.einsum("mc,kc,mk->m", b1[mask], file["weights"], np.exp(2j * np.pi * turns))
    wanted = np.broadcast_to(target, mask.shape)[mask]
    difference = abs(flip) - abs(wanted) if file["fit"] == "magnitude" else flip - wanted
    return np.linalg.norm(difference) / np.linalg.norm(wanted)


def _npz(path):
    with np.load(path, allow_pickle=False) as file:
        return {name: file[name][()] for name in file}


def _hdf5(path):
    with h5py.File(path) as file:
        return {
            name: (data.asstr() if data.dtype == object else data)[()]
            for name, data in file.items()
        }


def _mat(path):
    return scipy.io.loadmat(path, squeeze_me=True)


def _json(path):
    values = json.loads(path.read_text())
    parts = values["weights"]
    return values | {"weights": np.array(parts["real"]) + 1j * np.array(parts["imag"])}


def _csv(path):
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))

    def columns(*names):
        return np.array([[float(row[name]) for name in names] for row in rows])

    real = columns(*(name for name in rows[0] if name.endswith("_real")))
    imaginary = columns(*(name for name in rows[0] if name.endswith("_imag")))
    plain = ("nrmse", "energy", "calibrated", "within_limits", "slice", "shape", "voxel_size")
    values = rows[0] | {name: json.loads(rows[0][name]) for name in plain if name in rows[0]}
    arrays = {"k": columns("kx", "ky", "kz"), "times": columns("time")}
    return values | arrays | {"weights": real + 1j * imaginary}

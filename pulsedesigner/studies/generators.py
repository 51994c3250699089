"""The problems that a study can be run on: the solvers' own generators, and two more."""

from typing import Annotated

import numpy as np

from pulsedesigner.physics.coil import CylinderCoil
from pulsedesigner.studies.video import video_problem
from solvers import MMVProblem, MSSOProblem, SeparableSystem, synthetic
from solvers.metrics import SparseRows
from solvers.options import Option
from solvers.synthetic import Generator, Synthetic
from solvers.synthetic.generators import Seed

_VOXEL_SIZE = 8e-3  # m


def _spokes_problem(
    n_channels: Annotated[int, Option("Loops around the head.", minimum=1, maximum=64)] = 8,
    grid_size: Annotated[
        int, Option("Candidate spokes along kx and along ky.", minimum=1, maximum=64)
    ] = 15,
    k_step: Annotated[float, Option("Spacing of the candidates.", unit="1/m", above=0)] = 5.0,
    width: Annotated[float, Option("Of the target, along x.", unit="m", minimum=0.01)] = 0.096,
    height: Annotated[float, Option("Of the target, along y.", unit="m", minimum=0.01)] = 0.048,
    seed: Seed = 0,
) -> Synthetic:
    maps = CylinderCoil(n_channels).maps(_VOXEL_SIZE)
    positions, profiles = maps.positions(maps.mask)[:, :2], maps.b1[maps.mask]
    axis = (np.arange(grid_size) - grid_size // 2) * k_step
    k = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2)
    atoms = np.exp(2j * np.pi * positions @ k.T)
    target = (np.abs(positions) <= (width / 2, height / 2)).all(axis=1)
    problem = MSSOProblem(SeparableSystem(profiles / np.abs(profiles).max(), atoms), target)
    return Synthetic(problem, SparseRows(np.zeros(0, int), np.zeros((0, n_channels))), 0.0)


GENERATORS = synthetic.GENERATORS | {
    "spokes": Generator(
        "spokes",
        "Spoke placement",
        "A rectangle to excite with a simulated 7 T coil; it is the same in every trial.",
        MSSOProblem,
        _spokes_problem,
    ),
    "video": Generator(
        "video",
        "Video",
        "Random projections of consecutive frames, under a dictionary learned by K-SVD.",
        MMVProblem,
        video_problem,
    ),
}

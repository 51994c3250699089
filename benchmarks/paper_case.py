"""The size of Zelinski's MRI experiment, on measured maps: 380 voxels, 8 channels, 225 spokes."""

import numpy as np
import scipy

from benchmarks.harness import data_file
from solvers import MSSOProblem, SeparableSystem
from solvers.arrays import row_norms

VOXEL_SIZE = 3e-3  # m
BOX = (70e-3, 40e-3)  # m
GRID = 15
K_STEP = 5.0  # cycles/m
LAM_SHARE = 0.02  # of lam_max


def paper_case(stride: int = 2, copies: int = 1) -> MSSOProblem:
    """A complex fit to a box, on every `stride`-th voxel of the in vivo brain slice.

    `copies` repeats each voxel at shifted positions, for a larger problem of the same kind.
    """
    maps = scipy.io.loadmat(data_file("brain-invivo/demo_invivo_b1_slice.mat"))
    b1, mask = maps["b1"][::stride, ::stride], maps["mask"][::stride, ::stride]
    usable = (mask > 0) & b1.any(axis=2)
    positions = np.argwhere(usable) * stride * VOXEL_SIZE
    positions -= positions.mean(axis=0)
    shifts = np.arange(copies) / copies * stride * VOXEL_SIZE
    positions = np.concatenate([positions + shift for shift in shifts])
    target = (np.abs(positions) <= np.array(BOX) / 2).all(axis=1)
    axis = (np.arange(GRID) - GRID // 2) * K_STEP
    k = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2)
    atoms = np.exp(2j * np.pi * positions @ k.T)
    return MSSOProblem(SeparableSystem(np.tile(b1[usable], (copies, 1)), atoms), target)


def paper_lam(problem: MSSOProblem) -> float:
    """The penalty at which convex methods are compared."""
    return LAM_SHARE * float(row_norms(problem.system.adjoint(problem.observation)).max())

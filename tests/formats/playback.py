"""Reads scanner files with outside readers and plays them. Shares no code with the product."""

import configparser
from dataclasses import dataclass

import numpy as np
import pypulseq
import pypulseqpp
from scipy.spatial.transform import Rotation

GAMMA_BAR = 42.577478e6


@dataclass
class Played:
    """Values that are held for `dwell` each."""

    volts: np.ndarray  # (samples, channels)
    gradients: np.ndarray  # (samples, 3) T/m
    dwell: float

    def flip(self, b1, positions, b0):
        """Complex flip angles, with the B0 phase counted to the centre of the last RF lobe."""
        transverse = self.volts @ b1.T
        longitudinal = self.gradients @ positions.T + b0 / GAMMA_BAR
        field = np.stack([transverse.real, transverse.imag, longitudinal], axis=2)
        turns = -2 * np.pi * GAMMA_BAR * self.dwell * field
        steps = Rotation.from_rotvec(turns.reshape(-1, 3)).as_matrix().reshape(*turns.shape, 3)
        spins = np.tile([[0.0], [0.0], [1.0]], (len(b1), 1, 1))
        for step in steps:
            spins = step @ spins
        x, y, z = spins[:, :, 0].T
        unwound = np.exp(2j * np.pi * b0 * (len(steps) * self.dwell - self.centres()[-1]))
        return np.arccos(z.clip(-1, 1)) * np.exp(1j * np.angle(y - 1j * x)) * unwound

    def centres(self):
        """The middle of each stretch of RF, in s."""
        edges = np.flatnonzero(np.diff(np.pad(self.volts.any(axis=1), 1)))
        return edges.reshape(-1, 2).mean(axis=1) * self.dwell

    def slew(self):
        return np.abs(np.diff(self.gradients, axis=0, prepend=0, append=0)).max() / self.dwell


def read_sequence(path, reader):
    sequence = {"pypulseq": pypulseq, "pypulseqpp": pypulseqpp}[reader].Sequence()
    sequence.read(str(path))
    return sequence


def play_pulseq(path, reader):
    sequence = read_sequence(path, reader)
    dwell = float(np.squeeze(sequence.definitions["RadiofrequencyRasterTime"]))
    hertz, gradients = [], []
    for index in sequence.block_events:
        block = sequence.get_block(index)
        times = (np.arange(round(sequence.block_durations[index] / dwell)) + 0.5) * dwell
        hertz.append(_rf(block, len(times), dwell))
        axes = [_gradient(getattr(block, name), times) for name in ("gx", "gy", "gz")]
        gradients.append(np.column_stack(axes))
    volts = np.concatenate(hertz) / float(np.squeeze(sequence.definitions["HzPerVolt"]))
    return Played(volts, np.concatenate(gradients) / GAMMA_BAR, dwell)


def _rf(block, count, dwell):
    rf = block.rf
    channels = np.count_nonzero(rf.t == rf.t[0])
    signal = np.reshape(rf.signal, (channels, -1)).T
    if shim := getattr(block, "rf_shim", None):
        signal = signal * np.ravel(shim.shim_vector)
    samples = np.zeros((count, signal.shape[1]), complex)
    samples[np.round((rf.delay + rf.t[: len(signal)]) / dwell - 0.5).astype(int)] = signal
    return samples


def _gradient(event, times):
    if event is None:
        return np.zeros(len(times))
    return np.interp(times, event.delay + event.tt, event.waveform, left=0, right=0)


def read_ini(path):
    parser = configparser.ConfigParser()
    parser.read(path, encoding="ascii")
    return parser


def play_ini(path):
    parser = read_ini(path)
    header = parser["pTXPulse"]

    def rows(section, key):
        lines = [parser[section][f"{key}[{index}]"] for index in range(header.getint("Samples"))]
        return np.loadtxt(lines)

    channels = range(header.getint("NUsedChannels"))
    magnitude, phase = np.array([rows(f"pTXPulse_ch{channel}", "RF") for channel in channels]).T
    volts = magnitude * header.getfloat("MaxAbsRF") / magnitude.max() * np.exp(1j * phase)
    dwell = 1e-6 * parser["Gradient"].getfloat("GradRasterTime")
    return Played(volts, 1e-3 * rows("Gradient", "G"), dwell)

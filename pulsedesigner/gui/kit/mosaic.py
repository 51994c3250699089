"""All channels of one slice side by side, numbered."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal

from pulsedesigner.gui.kit.images import ImageView, Scale
from pulsedesigner.gui.kit.theme import theme
from solvers.arrays import Array

_GAP = 0.25  # above a tile, over its height: room for its number
_MOST_PIXELS = 2**19  # so that drawing stays quick
_MOST_NUMBERED = 32
_TILES_ACROSS = 4  # for each row of tiles, which suits a wide view


class ChannelMosaic(ImageView):
    channel_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__("All channels", axes=False)
        self._numbers: list[pg.TextItem] = []
        self._channel_at: Array = np.empty((0, 0), int)  # of each pixel; -1 between tiles
        self.scene().sigMouseClicked.connect(self._on_click)

    def show_channels(
        self,
        values: Array,
        voxel_size: Sequence[float],
        scale: Scale,
        levels: tuple[float, float] | None,
        unit: str,
    ) -> None:
        """`values` is real, (x, y, channel). Borders that are NaN in every channel are cut."""
        x, y = np.nonzero(np.isfinite(values).any(axis=2))
        if len(x):
            values = values[x.min() : x.max() + 1, y.min() : y.max() + 1]
        stride = math.ceil(math.sqrt(values.size / _MOST_PIXELS))
        values, aspect = values[::stride, ::stride], voxel_size[1] / voxel_size[0]
        width, height, count = values.shape
        rows = max(1, round(math.sqrt(count / _TILES_ACROSS)))
        columns = math.ceil(count / rows)
        step_x, step_y = width + 2, height + math.ceil(_GAP * height)
        picture = np.full((columns * step_x, rows * step_y), np.nan)
        self._channel_at = np.full(picture.shape, -1)
        numbers = self._shown_numbers(count)
        for channel in range(count):
            left, bottom = channel % columns * step_x, (rows - 1 - channel // columns) * step_y
            tile = np.s_[left : left + width, bottom : bottom + height]
            picture[tile], self._channel_at[tile] = values[:, :, channel], channel
            if numbers:
                numbers[channel].setPos(left + width / 2, (bottom + height) * aspect)
        extent = (0, 0, picture.shape[0], picture.shape[1] * aspect)
        self.set_image(picture, scale=scale, levels=levels, unit=unit, extent=extent)
        self.mark_channel(None)

    def mark_channel(self, chosen: int | None) -> None:
        for channel, number in enumerate(self._numbers):
            number.setColor(theme().colours.accent if channel == chosen else theme().colours.muted)

    def _shown_numbers(self, count: int) -> list[pg.TextItem]:
        count = count if count <= _MOST_NUMBERED else 0
        while len(self._numbers) < count:
            self._numbers.append(pg.TextItem(str(len(self._numbers) + 1), anchor=(0.5, 0.85)))
            self.view.addItem(self._numbers[-1], ignoreBounds=True)
        for channel, number in enumerate(self._numbers):
            number.setVisible(channel < count)
        return self._numbers[:count]

    def _on_click(self, event: Any) -> None:
        pixel = self.pixel_at(event.scenePos())
        if pixel is not None and self._channel_at[pixel] >= 0:
            self.channel_clicked.emit(int(self._channel_at[pixel]))

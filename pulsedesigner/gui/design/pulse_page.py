"""The Waveforms and Simulation pages, which show the pulse that plays on the slice in view."""

from PySide6.QtWidgets import QVBoxLayout

from pulsedesigner.gui.design.model import DesignModel
from pulsedesigner.gui.design.page import ModelView
from pulsedesigner.gui.waveform.simulation_pane import SimulationPane
from pulsedesigner.gui.waveform.waveform_pane import WaveformPane


class PulsePage(ModelView):
    def __init__(self, model: DesignModel, pane: WaveformPane | SimulationPane) -> None:
        super().__init__(model)
        self.pane = pane
        self._shown: object = None
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(pane)

    def refresh(self) -> None:
        model, run, design = self.model, self.model.run, self.model.design
        index = model.slice_index
        pulse = design.pulse_for(index) if design else None
        if pulse is None or run is None:
            self._shown = None
            self.pane.clear()
        # A run sends its designs anew with every step, so they are compared by value.
        elif (state := (model.maps, run.settings, pulse.weights.tobytes(), index)) != self._shown:
            self._shown = state
            self.pane.show_pulse(model.maps, run.settings, pulse, index)

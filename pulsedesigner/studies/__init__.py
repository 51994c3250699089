"""The papers' experiments, a user's own sweeps, and batches of designs."""

from pulsedesigner.studies.engine import EngineSettings
from pulsedesigner.studies.results import StudyResult
from pulsedesigner.studies.running import StudyProgress, run_study
from pulsedesigner.studies.study import Study, StudySettings
from pulsedesigner.studies.study_file import load_study, parse_study, study_presets

__all__ = [
    "EngineSettings",
    "Study",
    "StudyProgress",
    "StudyResult",
    "StudySettings",
    "load_study",
    "parse_study",
    "run_study",
    "study_presets",
]

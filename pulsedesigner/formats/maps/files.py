"""The files that hold one set of maps: parts and channels may each have their own."""

import dataclasses
import fnmatch
import re
from pathlib import Path

from pulsedesigner.formats.containers import ARRAY_SUFFIXES, Variable, list_variables
from pulsedesigner.formats.maps import siemens
from pulsedesigner.formats.maps.inquiry import Inquiry
from pulsedesigner.formats.maps.names import CHANNEL, PARTS, words
from pulsedesigner.formats.reading import MAX_CHANNELS, reading
from solvers.errors import InputError

_MAX_FILES = 4 * MAX_CHANNELS
_IN_FOLDERS = (".mat", ".h5", ".hdf5", ".npy", ".npz", ".nii", ".nii.gz", ".cfl")
_NOT_A_CHANNEL = {"sub", "subj", "subject", "vol", "volunteer", "patient", "ses", "run", "scan"}
_NOT_A_CHANNEL |= {"slice", "sl", "echo", "e", "v", "version"}


def gather(inquiry: Inquiry) -> None:
    """Fill in the variables of a file and its siblings, or of a folder, or of a pattern."""
    path = inquiry.path
    with reading(path, "a readable file"):
        files = _named_files(path)
        listed = {file: list_variables(file) for file in files}
        if len(files) == 1 and (arrays := [v for v in listed[files[0]] if v.is_numeric]):
            largest = max(arrays, key=lambda each: each.size)
            if siemens.is_adjustment(arrays):
                inquiry.variables = siemens.adjustment_variables(inquiry, listed[files[0]])
                return
            siblings = _siblings(largest, arrays)
            listed = {file: listed.get(file) or list_variables(file) for file in siblings} or listed
    if len(listed) == 1:
        (inquiry.variables,) = listed.values()
        return
    inquiry.notes.append(f"{len(listed)} files are read together: {_some(list(listed))}.")
    for file, variables in listed.items():
        for variable in variables:
            name = _stem(file) if len(variables) == 1 else f"{_stem(file)}.{variable.name}"
            inquiry.variables.append(dataclasses.replace(variable, name=name))


def _named_files(path: Path) -> list[Path]:
    if path.name.lower() in siemens.SIDE_FILES or path.is_dir():
        folder = path if path.is_dir() else path.parent
        if adjustment := siemens.find_file(folder, siemens.MAIN_FILE):
            return [adjustment]
    if path.is_dir():
        files = [file for file in _files_in(path) if file.name.lower().endswith(_IN_FOLDERS)]
    elif set("*?") & set(path.name) and not path.exists():
        files = [file for file in _files_in(path.parent) if fnmatch.fnmatch(file.name, path.name)]
        files = [file for file in files if file.suffix.lower() in set(ARRAY_SUFFIXES) - {".hdr"}]
    else:
        return [path]
    if not 0 < len(files) <= _MAX_FILES:
        raise InputError(
            f"{path} names {len(files)} files of maps: give one file, or up to {_MAX_FILES}."
        )
    return files


def _siblings(largest: Variable, arrays: list[Variable]) -> list[Path]:
    """The files whose names differ from this one's only in the part or in the channel."""
    path = largest.path
    ending = path.name[len(_stem(path)) :]
    others = [file for file in _files_in(path.parent) if file.name == _stem(file) + ending]
    own = _without_parts(path)
    is_whole = largest.kind == "c" or any(
        each is not largest and each.shape == largest.shape and PARTS & set(words(each.name))
        for each in arrays
    )
    if is_whole:
        parts = PARTS & set(words(_stem(path)))
        others = [file for file in others if PARTS & set(words(_stem(file))) == parts]
    places = [i for i, word in enumerate(own) if word.isdigit()]
    for place in sorted(places, key=lambda i: (i == 0 or own[i - 1] not in CHANNEL, -i)):
        if _may_count_channels(own[place - 1] if place else "", largest, arrays):
            series = _series(own, place, others)
            if series:
                return series
    return [
        file for file in others if _without_parts(file) == own and (file == path or not is_whole)
    ]


def _may_count_channels(word_before: str, largest: Variable, arrays: list[Variable]) -> bool:
    """Only a file without a channel axis of its own can be one channel of several."""
    shape = largest.long_axes
    grids = {shape[:i] + shape[i + 1 :] for i in range(len(shape))}
    if len(shape) not in (2, 3) or largest.axes or word_before in _NOT_A_CHANNEL:
        return False
    if any(len(each.long_axes) > len(shape) or each.long_axes in grids for each in arrays):
        return False
    is_image = len(shape) == 2 or largest.affine is not None or largest.path.suffix == ".cfl"
    return word_before in CHANNEL or (is_image and len(arrays) == 1)


def _series(own: tuple[str, ...], place: int, others: list[Path]) -> list[Path]:
    numbered = {}
    for file in others:
        name = _without_parts(file)
        is_alike = name[:place] + name[place + 1 :] == own[:place] + own[place + 1 :]
        if is_alike and len(name) == len(own) and name[place].isdigit():
            numbered[file] = int(name[place])
    numbers = set(numbered.values())
    is_certain = place > 0 and own[place - 1] in CHANNEL and len(numbers) > 2
    if len(numbers) < 2 or (min(numbers) > 1 and not is_certain) or len(numbered) > _MAX_FILES:
        return []
    return sorted(numbered, key=numbered.__getitem__)


def _files_in(folder: Path) -> list[Path]:
    try:
        return sorted(f for f in folder.iterdir() if not f.name.startswith(".") and f.is_file())
    except OSError:  # a folder that is missing, or may be entered but not listed
        return []


def _stem(path: Path) -> str:
    return Path(re.sub(r"\.gz$", "", path.name, flags=re.IGNORECASE)).stem


def _without_parts(path: Path) -> tuple[str, ...]:
    return tuple(word for word in words(_stem(path)) if word not in PARTS | {"part", "deg", "rad"})


def _some(files: list[Path]) -> str:
    names = [file.name for file in files]
    return ", ".join(names if len(names) <= 4 else [*names[:2], "...", names[-1]])

"""Which array of a file holds the B1+ maps."""

import dataclasses

import numpy as np

from pulsedesigner.formats.containers import Variable, describe, select
from pulsedesigner.formats.maps import names
from pulsedesigner.formats.maps.assembly import (
    counts_channels,
    from_polar,
    join_parts,
    numbered_series,
    stack,
)
from pulsedesigner.formats.maps.inquiry import Inquiry
from pulsedesigner.formats.maps.layout import suits_mask
from pulsedesigner.formats.maps.names import is_named, words
from pulsedesigner.formats.question import OptionNeededError
from solvers.errors import InputError


class NoMapsError(InputError):
    """The file is sound, but holds something else."""


def find_b1(inquiry: Inquiry, name: str, masks: list[Variable]) -> Variable:
    """The maps as one array, complex if the file has their phase; `name` is the user's choice."""
    images = [each for each in inquiry.variables if each.is_numeric and len(each.long_axes) > 1]
    free = [each for each in images if not _has_other_role(each)]
    candidates = join_parts(inquiry, _join_series(inquiry, free, masks))
    inquiry.offered["variable"] = [each.name for each in _ranked(candidates, masks, keep_all=True)]
    if name:
        try:
            candidates = select(candidates, name, inquiry.path)
        except InputError:
            candidates = select(inquiry.variables, name, inquiry.path)
    if not candidates:
        raise NoMapsError(
            f"{inquiry.path.name} has no array that looks like B1+ maps, only "
            f"{describe(inquiry.variables)}: open the file of the maps, or name their variable."
        )
    chosen = inquiry.choose("variable", "the set of B1+ maps", _ranked(candidates, masks))
    if "*" in chosen.name:
        inquiry.notes.append(f"{chosen.name} stands for {chosen.shape[-1]} arrays, in their order.")
    return _with_phase(inquiry, chosen, masks)


def _has_other_role(variable: Variable) -> bool:
    if is_named(variable, names.LOCAL_SAR | names.GLOBAL_SAR) and not is_named(variable, {"b1"}):
        return True
    return variable.kind != "c" and (is_named(variable, names.MASK) or names.is_b0(variable))


def _join_series(inquiry: Inquiry, arrays: list[Variable], masks: list[Variable]) -> list[Variable]:
    """A series that surely counts channels replaces its members; any other is offered too."""
    grids = {mask.long_axes for mask in masks}
    is_named_together = "*" in inquiry.path.name
    stacks, replaced = [], set()
    for pattern, members in numbered_series(arrays).items():
        shape = members[0].long_axes
        if len(shape) > 3:
            continue
        whole = stack(pattern, members, arrays)
        is_sure = counts_channels(pattern) or len(shape) == 2 or shape in grids
        if is_sure or is_named_together or len({member.path for member in members}) > 1:
            replaced |= set(members)
            spatial = iter("xyz")
            axes = "".join(next(spatial) if n > 1 else "-" for n in members[0].shape)
            if members[0].affine is not None:
                axes = "xyz"[: len(axes)].ljust(len(axes), "-")
            whole = dataclasses.replace(whole, axes=f"{axes}c")
        stacks.append(whole)
    return [each for each in arrays if each not in replaced] + stacks


def _ranked(
    candidates: list[Variable], masks: list[Variable], keep_all: bool = False
) -> list[Variable]:
    """The best by type, shape and name; several if nothing tells them apart."""

    def merit(each: Variable) -> tuple[bool, ...]:
        is_receive = is_named(each, names.RECEIVE) or words(each.name)[-2:] == ("b1", "m")
        fits = any(suits_mask(each.long_axes, mask) for mask in masks)
        return (
            each.name == "b1",
            not is_receive,
            each.kind == "c",
            fits or len(each.long_axes) > 2,
            is_named(each, names.B1),
            fits,
        )

    ranked = sorted(candidates, key=merit, reverse=True)
    return [each for each in ranked if keep_all or merit(each) == merit(ranked[0])]


def _with_phase(inquiry: Inquiry, b1: Variable, masks: list[Variable]) -> Variable:
    if inquiry.options.phase is not None:
        found = inquiry.lookup(inquiry.options.phase)
        found = [each for each in found if each.long_axes == b1.long_axes] or found
        found = [each for each in found if is_named(each, names.PHASE)] or found
        if not found:
            raise InputError(f"{inquiry.options.phase} holds no numbers: give the phase maps.")
        magnitude = dataclasses.replace(b1, kind="f", fetch=lambda: np.abs(b1.values))
        return from_polar(inquiry, magnitude, inquiry.choose("phase", "the phase", found))
    if b1.kind == "c":
        return b1
    shape = b1.long_axes
    if len(shape) > 3 and shape[-1] == 2 and all(m.long_axes != shape[:-1] for m in masks):
        inquiry.notes.append("The last axis, of length 2, is taken as real and imaginary parts.")
        return dataclasses.replace(
            b1,
            shape=shape[:-1],
            kind="c",
            axes="",
            fetch=lambda: b1.values.reshape(shape) @ [1, 1j],
        )
    if names.PARTS & set(words(b1.name)):
        raise OptionNeededError(
            f"{b1.title} is only one part of complex maps: put the other beside it, named alike "
            "(mag and phase, or real and imag), or open the magnitude and give --phase."
        )
    if len(shape) < 3 and not any(suits_mask(shape, mask) for mask in masks):
        raise NoMapsError(
            f"{b1.title} is a single real array ({b1.summary}), not B1+ maps: "
            "open a file with a complex map for each channel."
        )
    inquiry.notes.append("The maps are real, so every channel has the phase 0 or 180° everywhere.")
    return b1

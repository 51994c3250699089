"""From the arguments of `design` to the session that it starts from."""

import dataclasses
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from pulsedesigner.cli.flags import Changes, parse_value
from pulsedesigner.design import DEFAULT_EXAMPLE, DesignSettings, example, method_options
from pulsedesigner.formats.maps import ImportOptions, read_maps, read_target
from pulsedesigner.formats.scanner_presets import find_scanner
from pulsedesigner.formats.session import Origin, Session, is_session, load_session
from solvers.arrays import Array
from solvers.errors import InputError

TARGET_SHAPES = ("uniform", "box", "ellipse")


def starting_session(sources: Sequence[str], example_name: str | None, reading: Changes) -> Session:
    """The maps and settings of the files, of a saved session, or of an example."""
    if sources and example_name:
        raise InputError("Both MAPS and --example are given: give only one of them.")
    if not sources:
        name = example_name or DEFAULT_EXAMPLE
        maps, settings = example(name)
        session = Session((maps,), settings, origin=Origin(example=name))
    elif not any(map(is_session, sources)):
        return _read(Session(), sources, reading.apply(ImportOptions()))
    elif len(sources) == 1:
        session = load_session(sources[0])
    else:
        raise InputError("A session brings its own maps: give one session alone, or only maps.")
    if not reading and session.maps:
        return session
    if not session.origin.sources:
        raise InputError(
            "There is no file of maps to read: give MAPS, or leave out the options for reading."
        )
    return _read(session, session.origin.sources, reading.apply(session.origin.options))


def chosen_settings(
    session: Session,
    changes: Changes,
    target: str | None,
    scanner: str | None,
    options: Iterable[str],
) -> DesignSettings:
    """The session's settings, with all that was typed."""
    settings = session.settings
    if scanner is not None:
        settings = dataclasses.replace(settings, scanner=find_scanner(scanner))
    if target in TARGET_SHAPES:
        settings = settings.changed(target={"shape": target, "pattern": None})
    elif target is not None:
        settings = settings.changed(
            target={"shape": "pattern", "pattern": _pattern(target, session)}
        )
    if changes.keys() & {("spokes", "count"), ("method", "name")}:
        settings = settings.changed(spokes={"placed": None, "placed_weights": None})
    settings = with_method(settings, changes.get(("method", "name"), settings.method.name))
    typed = dict(_method_option(settings.method.name, text) for text in options)
    return changes.apply(settings.changed(method={"options": {**settings.method.options, **typed}}))


def with_method(settings: DesignSettings, name: str) -> DesignSettings:
    """The settings for another method, keeping those of the method's options that it has too."""
    known = {parameter.name for parameter in method_options(name)}
    options = {key: value for key, value in settings.method.options.items() if key in known}
    return settings.changed(method={"name": name, "options": options})


def _read(session: Session, sources: Sequence[str], options: ImportOptions) -> Session:
    """Earlier runs are dropped, since they belong to the maps as they were read before."""
    maps = tuple(read_maps(source, options) for source in sources)
    origin = Origin(tuple(sources), options).absolute()
    return dataclasses.replace(session, maps=maps, origin=origin, runs=())


def _pattern(source: str, session: Session) -> Array:
    if source.isalpha() and not Path(source).exists():
        raise InputError(f"The target is {source!r}: give {', '.join(TARGET_SHAPES)} or a file.")
    return read_target(source, session.maps[0])


def _method_option(method: str, text: str) -> tuple[str, Any]:
    known = {parameter.name: parameter for parameter in method_options(method)}
    name, equals, value = text.partition("=")
    name = name.strip().replace("-", "_")
    if not known:
        raise InputError(f"{method} has no options of its own: leave out --option {text}.")
    if name not in known or not equals:
        raise InputError(f"--option is {text!r}: give NAME=VALUE, with {' or '.join(known)}.")
    return name, parse_value(known[name], value.strip())

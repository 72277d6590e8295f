"""The public interface as plain data, and the ways in which a later one can break an earlier one.

Annotations count only for their literal choices and for the records that they lead to, so code may move.
`python -m tests.released.interface` prints the description that a release pins.
"""

import dataclasses
import inspect
import json
from enum import Enum
from functools import cached_property
from pathlib import PurePath
from typing import Literal, Unpack, get_args, get_origin, get_type_hints, is_typeddict

import typer.main
from pydantic import BaseModel

import vicore
import vicore.results
import vicore.sklearn
import vifit_client
import vifit_client.results
from service.cli import commands
from service.settings import Settings

PROTOCOLS = {"__len__", "__iter__", "__getitem__", "__enter__", "__exit__", "__aenter__", "__aexit__"}


def is_ours(thing):
    return getattr(thing, "__module__", "").partition(".")[0] in ("vicore", "vifit_client")


def plain(value):
    if isinstance(value, BaseModel):
        value = dict(value)
    elif dataclasses.is_dataclass(value):
        value = dataclasses.asdict(value)
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Enum):
        return value.value
    return str(value) if isinstance(value, PurePath) else value


def within(annotation):
    yield annotation
    if get_origin(annotation) is not Literal:
        for argument in get_args(annotation):
            yield from within(argument)


def accepted(annotation):
    """Its choices, and what a record in it takes."""
    parts = list(within(annotation))
    found = {}
    if choices := [choice for part in parts if get_origin(part) is Literal for choice in get_args(part)]:
        found["choices"] = dict.fromkeys(map(str, choices), True)
    for part in parts:
        if isinstance(part, type) and issubclass(part, BaseModel):
            found.setdefault("parameters", {}).update(fields(part))
        elif isinstance(part, type) and issubclass(part, Enum):
            found["choices"] = {str(member.value): True for member in part}
    return found


def fields(record):
    described = {}
    for name, field in record.model_fields.items():
        default = (
            {} if field.is_required() else {"default": plain(field.get_default(call_default_factory=True))}
        )
        # The fields of the spec are described once, under its own name.
        inner = {} if field.annotation is vicore.FitSpec else accepted(field.annotation)
        described[name] = {"required": field.is_required()} | default | inner
    return described


def keys(typed_dict):
    return {
        name: {"required": name in typed_dict.__required_keys__} | accepted(hint)
        for name, hint in get_type_hints(typed_dict).items()
    }


def parameters(function):
    described = {}
    listed = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for position, parameter in enumerate(listed):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            described["*" if parameter.kind is parameter.VAR_POSITIONAL else "**"] = {"required": False}
            if get_origin(parameter.annotation) is Unpack:
                described |= keys(get_args(parameter.annotation)[0])
        elif not parameter.name.startswith("_"):
            entry = described[parameter.name] = {"required": parameter.default is parameter.empty}
            if not entry["required"]:
                entry["default"] = plain(parameter.default)
            if parameter.kind is not parameter.KEYWORD_ONLY:
                entry["position"] = position
            if parameter.kind is not parameter.POSITIONAL_ONLY:
                entry["by_name"] = True
            if choices := accepted(parameter.annotation).get("choices"):
                entry["choices"] = choices
    return described


def function(thing):
    return {"parameters": parameters(thing), "awaited": inspect.iscoroutinefunction(thing)}


def members(cls, instance=None):
    described = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        for name in vars(base):
            if name in PROTOCOLS or not name.startswith(("_", "model_")):
                declared = inspect.getattr_static(cls, name)
                member = (
                    declared
                    if isinstance(declared, property | cached_property)
                    else getattr(instance or cls, name)
                )
                if name in PROTOCOLS:
                    described[name] = {}
                else:
                    described[name] = function(member) if callable(member) else {"attribute": True}
    if dataclasses.is_dataclass(cls):
        public = (field.name for field in dataclasses.fields(cls) if not field.name.startswith("_"))
        described |= {name: {"attribute": True} for name in public}
    return described


def is_result(cls):
    """Callers read these and do not make them, so a new field needs no default."""
    made_by_callers = (vicore.FitSpec, vicore.results.Hypothesis)
    published = (*vars(vicore.results).values(), *vars(vifit_client.results).values(), vicore.Prediction)
    return any(cls is each for each in published) and cls not in made_by_callers


def describe_class(cls):
    if is_typeddict(cls):
        return {"parameters": keys(cls)}
    if issubclass(cls, BaseModel):
        if is_result(cls):
            return {"members": {name: {"attribute": True} for name in cls.model_fields} | members(cls)}
        return {"parameters": fields(cls), "members": members(cls)}
    if cls in (vifit_client.Client, vifit_client.AsyncClient):
        # Its methods take their form from the instance. Making one connects to nothing.
        described = {"members": members(cls, cls(verify=False))}
    else:
        described = {"members": members(cls)}
    if issubclass(cls, Exception):
        described["caught_as"] = {base.__name__: True for base in cls.__mro__[1:-2]}
        described |= {"code": cls.code} if hasattr(cls, "code") else {}
    if not is_result(cls) and cls is not vicore.Model:
        described["parameters"] = parameters(cls.__init__)
    return described


def describe_module(module):
    classes = [name for name, thing in vars(module).items() if isinstance(thing, type) and is_ours(thing)]
    things = {name: getattr(module, name) for name in getattr(module, "__all__", classes)}
    return {
        name: describe_class(thing) if isinstance(thing, type) else function(thing) if callable(thing) else {}
        for name, thing in things.items()
    }


def describe_command(command):
    if hasattr(command, "commands"):
        return {name: describe_command(each) for name, each in command.commands.items()}
    described, position = {}, 0
    for parameter in command.params:
        entry = {"required": parameter.required, "many": parameter.multiple or parameter.nargs != 1}
        if not parameter.required:
            entry["default"] = plain(parameter.default)
        entry |= accepted(get_type_hints(command.callback)[parameter.name])
        if parameter.param_type_name == "argument":
            position += 1
            described[f"argument {position}"] = entry
        else:
            for flag in (*parameter.opts, *parameter.secondary_opts):
                described[flag] = entry | {"takes_value": not parameter.is_flag}
    return {"parameters": described}


def describe_interface():
    modules = (vicore, vicore.results, vicore.sklearn, vifit_client, vifit_client.results)
    prefix = Settings.model_config["env_prefix"]
    return {module.__name__: describe_module(module) for module in modules} | {
        "vifit": describe_command(typer.main.get_command(commands)),
        "settings": {
            "parameters": {prefix + name.upper(): entry for name, entry in fields(Settings).items()}
        },
    }


def breaks(old, new, path=()):
    """What a caller of `old` would miss in `new`. Whatever is optional may be added."""
    where = " ".join(path)
    if not (isinstance(old, dict) and isinstance(new, dict)):
        if old != new and (path[-1], new) != ("required", False):
            yield f"{where} was {old!r}, and is {new!r}"
        return
    for name in old:
        if name in new:
            yield from breaks(old[name], new[name], (*path, name))
        else:
            yield f"{where} has lost {name}"
    if path[-1:] == ("parameters",):
        for name in new.keys() - old.keys():
            if new[name]["required"]:
                yield f"{where} now requires {name}"


if __name__ == "__main__":
    print(json.dumps(describe_interface(), indent=1))

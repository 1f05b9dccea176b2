"""What a program may rely on, as a set of lines. A later release has every line of an earlier one.

Lines are paths from a route, a command or a public name, so moving code changes none of them.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import typing

import typer.main
from pydantic import BaseModel

import quantail
from quantail_service.cli import app
from quantail_service.settings import Settings

PUBLIC_MODULES = ("series", "models", "estimates", "errors", "warmup")


def of_http(document):
    """Operations, and the named schemas that they refer to: generated clients use those names."""
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            yield route
            yield f"{route} is {operation['operationId']}"
            for parameter in operation.get("parameters", []):
                place = f"{route} {parameter['in']} {parameter['name']}"
                yield from _of_schema(place, parameter["schema"])
                yield f"{place} is {'required' if parameter['required'] else 'optional'}"
            bodies = {"body": operation.get("requestBody", {}), **operation["responses"]}
            for name, body in bodies.items():
                if body:
                    yield f"{route} {name}"
                for media_type, content in body.get("content", {}).items():
                    yield from _of_schema(f"{route} {name} {media_type}", content["schema"])
    for name, schema in document["components"]["schemas"].items():
        yield from _of_schema(name, schema)


def _of_schema(place, schema):
    yield place
    if "$ref" in schema:
        yield f"{place}: {schema['$ref'].rpartition('/')[2]}"
    if "type" in schema:
        yield f"{place}: {schema['type']}"
    if schema.get("default") is not None:
        yield f"{place} defaults to {json.dumps(schema['default'])}"
    for value in schema.get("enum", [schema["const"]] if "const" in schema else []):
        yield f"{place} = {json.dumps(value)}"
    for choice in [*schema.get("anyOf", []), *schema.get("oneOf", [])]:
        yield from _of_schema(place, choice)
    for key in ("items", "additionalProperties"):
        if isinstance(schema.get(key), dict):
            yield from _of_schema(f"{place}[]", schema[key])
    for name, field in schema.get("properties", {}).items():
        yield from _of_schema(f"{place}.{name}", field)
        if name not in schema.get("required", []):
            yield f"{place}.{name} is optional"


def demands_of_http(document):
    """What a client must send. Of this, a later release has no more."""
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            for parameter in operation.get("parameters", []):
                if parameter["required"]:
                    yield f"{method.upper()} {path}", parameter["name"]
    for name, schema in document["components"]["schemas"].items():
        if schema.get("additionalProperties") is False:  # only requests refuse unknown fields
            yield from ((name, field) for field in schema.get("required", []))


def of_commands(command=None, place="quantail"):
    command = command or typer.main.get_command(app)
    yield place
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        spellings = [*parameter.opts, *parameter.secondary_opts]
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter)}"]
        for spelling in spellings:
            yield f"{place} {spelling}"
        if not parameter.required:
            yield f"{place} {spellings[0]} is optional"
        if parameter.default is not None:
            yield f"{place} {spellings[0]} defaults to {parameter.default}"
        for choice in getattr(parameter.type, "choices", ()):
            yield f"{place} {spellings[0]} = {choice}"
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from of_commands(subcommand, f"{place} {name}")


def of_settings():
    return (
        f"{Settings.model_config['env_prefix']}{name.upper()}" for name in Settings.model_fields
    )


def of_library():
    for name in quantail.__all__:
        yield from _of_public(f"quantail.{name}", getattr(quantail, name))
    for module in (importlib.import_module(f"quantail.{each}") for each in PUBLIC_MODULES):
        yield from (f"{module.__name__}.{name}" for name in _names_given_by(module))


def _names_given_by(module):
    """Its `__all__`; or else what it defines, and what it imports of the library's public names."""
    if hasattr(module, "__all__"):
        return module.__all__
    statements = ast.parse(inspect.getsource(module)).body
    imported = {
        each.asname or each.name
        for statement in statements
        if isinstance(statement, ast.Import | ast.ImportFrom)
        for each in statement.names
    }
    hidden = imported - set(quantail.__all__)
    return [name for name in vars(module) if name[0] != "_" and name not in hidden]


def _of_public(place, thing):
    yield place
    if inspect.isfunction(thing):
        yield from _of_arguments(place, thing)
        yield from _of_fields(f"{place}()", typing.get_type_hints(thing)["return"])
    elif inspect.isclass(thing) and issubclass(thing, Exception):
        yield from (f"{place} is a {base.__name__}" for base in thing.__mro__[1:])
    elif inspect.isclass(thing):
        if not issubclass(thing, BaseModel):
            yield from _of_arguments(place, thing)
        yield from _of_fields(place, thing)
        for name, member in inspect.getmembers(thing):
            if name[0] != "_" and not hasattr(BaseModel, name):
                yield f"{place}.{name}"
                if inspect.isroutine(member):
                    yield from _of_arguments(f"{place}.{name}", member)


def _of_arguments(place, function):
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.kind == argument.VAR_KEYWORD:
            for name, field in _spec_behind(function).model_fields.items():
                if name not in inspect.signature(function).parameters:
                    yield from _of_argument(f"{place}({name})", field.default)
            continue
        yield from _of_argument(f"{place}({argument.name})", argument.default)
        if argument.kind == argument.POSITIONAL_OR_KEYWORD:
            yield f"{place}({argument.name}) is at {position}"


def _of_argument(place, default):
    yield place
    if default is not inspect.Parameter.empty:
        yield f"{place} is optional"
    if isinstance(default, str | float | int | tuple):
        yield f"{place} defaults to {default!r}"


def _spec_behind(function):
    """In format 1, `**keywords` stood for the fields of the first spec that a function parses."""
    names = function.__code__.co_names
    return function.__globals__[names[names.index("parse") - 1]]


def _of_fields(place, hint, within=()):
    """Every field that can be reached from a type. The HTTP lines cover the inside of a `Model`."""
    if inspect.isclass(hint) and issubclass(hint, BaseModel):
        fields = {name: field.annotation for name, field in hint.model_fields.items()}
    elif inspect.isclass(hint) and dataclasses.is_dataclass(hint):
        fields = typing.get_type_hints(hint)
    else:
        for argument in typing.get_args(hint):
            yield from _of_fields(place, argument, within)
        return
    if hint in within or (within and hint in (quantail.Model, quantail.FittedModel)):
        return
    for name, inner in fields.items():
        yield f"{place}.{name}"
        yield from _of_fields(f"{place}.{name}", inner, (*within, hint))


def of_programs():
    """All but HTTP, whose record is the OpenAPI document itself."""
    return sorted({*of_commands(), *of_settings(), *of_library()})

"""The public surface: what `ocp` exports, each function's arguments and each command's flags.

Run this file at a release, and store what it prints as N/surface.json.
"""

import inspect
import json

import typer
from typer.testing import CliRunner

import ocp
from ocp.cli.app import app


def arguments(function):
    return {
        name: {"position": k, "kind": parameter.kind.name, "default": repr(parameter.default)}
        if parameter.kind < parameter.KEYWORD_ONLY
        else {"kind": parameter.kind.name, "default": repr(parameter.default)}
        for k, (name, parameter) in enumerate(inspect.signature(function).parameters.items())
    }


def flags(command):
    options = [p for p in command.params if p.param_type_name == "option"]
    return {
        flag: {"repeats": option.multiple, "takes a value": not option.is_flag}
        for option in options
        for flag in option.opts
    }


def keys(schema):
    """The names of all properties, at any depth of a JSON schema."""
    if isinstance(schema, list):
        return {key for item in schema for key in keys(item)}
    if isinstance(schema, dict):
        return {*schema.get("properties", ()), *keys(list(schema.values()))}
    return set()


def surface():
    exported = {name: getattr(ocp, name) for name in ocp.__all__}
    errors = {name: item for name, item in exported.items() if inspect.isclass(item)}
    schema = json.loads(CliRunner().invoke(app, ["schema"]).stdout)
    return {
        "functions": {n: arguments(item) for n, item in exported.items() if n not in errors},
        "errors": {
            name: {base: issubclass(error, errors[base]) for base in errors}
            for name, error in errors.items()
        },
        "commands": {n: flags(c) for n, c in typer.main.get_command(app).commands.items()},
        "scenario keys": dict.fromkeys(sorted(keys(schema)), True),
    }


if __name__ == "__main__":
    print(json.dumps(surface(), indent=1))

"""Flags made from the settings that are marked with `Flag`. Their values are validated as the config's are."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, get_origin

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo
from rich.markup import escape

from reservecli.cli.options import parameter
from reservecli.inputs.settings import DataSettings, TableSource
from reservecli.marks import Formerly, marks_of
from reservecli.settings import Flag, Typed, choices_in, models_in, types_in
from reservecli.study.config.document import parse_value


@dataclass(frozen=True)
class SettingFlag:
    key: str
    """The dotted path of the setting within its analysis."""
    flag: str
    field: FieldInfo
    former: bool = False
    """Whether this is an earlier name of the flag, which help leaves out."""

    @property
    def name(self) -> str:
        if self.former:
            return "former" + self.flag.replace("-", "_")
        return "set_" + self.key.replace(".", "__")

    @property
    def _kinds(self) -> set[type]:
        return set(types_in(self.field.annotation)) - {type(None)}

    def parameter(self) -> inspect.Parameter:
        field, kinds = self.field, self._kinds
        repeated = get_origin(field.annotation) is list
        text = " ".join((field.description or "").split()).replace("`", "")
        if choices := [choice for choice in choices_in(field.annotation) if choice != "default" and choice not in text]:
            text += f" Choices: {', '.join(dict.fromkeys(choices_in(field.annotation))).replace('default, ', '')}."
        if field.default_factory is None and not field.is_required() and field.default not in (None, False):
            text += f" Default: {field.default}."
        numeric = kinds and kinds <= {int, float} and not choices
        metavar = "VALUE" if not numeric else "N" if kinds == {int} else "X"
        option = typer.Option(
            self.flag,
            help=escape(text),
            metavar=None if kinds == {bool} else "FILE" if kinds == {TableSource} else metavar,
            show_default=False,
            hidden=self.former,
            rich_help_panel={"data": "Data", "development": "Development"}.get(self.key.split(".")[0], "Method"),
        )
        kind = bool | None if kinds == {bool} else list[str] | None if repeated else str | None
        return parameter(self.name, Annotated[kind, option])

    def value(self, given: bool | str | list[str]) -> Any:
        """Names and paths are taken as typed; anything else is read as YAML."""
        if isinstance(given, bool):
            return given
        literal = self._kinds in ({str}, {TableSource})
        if isinstance(given, list):
            return [Typed(t) for t in given] if literal else parse_value(f"[{','.join(given)}]", self.flag)
        return Typed(given) if literal else parse_value(given, self.flag)


def setting_flags(model: type[BaseModel], prefix: str = "") -> Iterator[SettingFlag]:
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        if marks := [item for item in field.metadata if isinstance(item, Flag)]:
            yield SettingFlag(key, marks[0].name or "--" + (field.alias or name).replace("_", "-"), field)
            for former in marks_of(field, Formerly):
                yield SettingFlag(key, "--" + former.key.replace("_", "-"), field, former=True)
        elif get_origin(field.annotation) not in (list, dict):
            # Of the tables that a command reads, only the triangles have flags for their layout.
            for inner in models_in(field.annotation):
                if not issubclass(inner, TableSource) or (key == "data" and issubclass(inner, DataSettings)):
                    yield from setting_flags(inner, f"{key}.")

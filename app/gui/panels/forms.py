"""The panels in which the sweep and the sample are described."""

import dataclasses
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from PyQt6.QtWidgets import QComboBox

from ....acquisition.fields import INSTRUMENT_FIELDS, parse_fields, settings_from, written_fields
from ....acquisition.readings import InstrumentSettings
from ....acquisition.sequences.steps import Averaging
from ....acquisition.sources import file_fields
from ....drivers.analyzer import SweepSettings
from ....drivers.scope import ScopeSettings
from ....processing.core.errors import InputError
from ....processing.core.notation import FILE
from ....processing.core.settings import Setting, settings_in
from ....processing.core.technique import Technique
from ....processing.techniques import all_techniques, technique_named
from ..signals import Signal
from .form import Form


class SweepForm(Form):
    """It shows an analyzer's fields or a scope's."""

    def __init__(self) -> None:
        super().__init__({})
        self.show_kind(is_scope=False)

    def instrument_settings(self) -> InstrumentSettings:
        return settings_from(
            {name: value for name, value in self.given().items() if name in INSTRUMENT_FIELDS}
        )

    def averaging(self) -> Averaging:
        return Averaging(
            **{name: value for name, value in self.given().items() if name not in INSTRUMENT_FIELDS}
        )

    def show_settings(self, settings: InstrumentSettings, averaging: Averaging | None = None) -> None:
        self.show_kind(not isinstance(settings, SweepSettings))
        self.fill(
            written_fields(type(settings), vars(settings))
            | written_fields(Averaging, vars(averaging or Averaging()))
        )

    def show_kind(self, is_scope: bool) -> None:
        if not self.settings or is_scope != self.is_scope:
            self.is_scope, typed = is_scope, self.values()
            self.set_settings(
                settings_in(ScopeSettings if is_scope else SweepSettings) | settings_in(Averaging)
            )
            self.setTabText(0, "Record" if is_scope else "Sweep")
            self.fill(typed)


class FilesForm(Form):
    """The sample's file, if it is not measured or in a run, and the files that go with it."""

    def __init__(self) -> None:
        super().__init__({})

    def show_technique(self, technique: Technique[Any]) -> None:
        known = {
            "file": Setting(FILE, "The sample's. You can drop it on the window."),
            **file_fields(technique),
        }
        typed = self.values()
        self.set_settings({name: replace(setting, page="Files") for name, setting in known.items()})
        self.fill(typed)


class SampleForm(Form):
    """The settings of the technique in `choice`. `switched` says that the user chose another."""

    switched = Signal()

    def __init__(self) -> None:
        super().__init__({})
        self.choice, self.files, self.technique = QComboBox(), FilesForm(), technique_named(None)
        for name, technique in all_techniques().items():
            self.choice.addItem(technique.title, name)
        self.choice.activated.connect(self._on_choice)
        self.show_fields({})

    def recipe(self) -> Any:
        if (texts := self.values()) == self._read[0]:  # It is asked for at every sweep.
            return self._read[1]
        # A number shown is rounded. While its text stands, the number behind it counts, to the last bit.
        exact = {name: value for name, (text, value) in self._exact.items() if texts.get(name) == text}
        typed = parse_fields(self.settings, {name: text for name, text in texts.items() if name not in exact})
        self._read = texts, self.technique.settings.merged({}, exact | typed, "The Sample panel")
        return self._read[1]

    def show_fields(self, fields: Mapping[str, Any], kept: Mapping[str, Any] | None = None) -> None:
        """Show some or all of the settings, perhaps of another "technique", beside the `kept` texts."""
        technique = technique_named(fields.get("technique", self.technique.name))
        if technique is not self.technique or not self.settings:
            self.technique = technique
            self.choice.setCurrentIndex(self.choice.findData(technique.name))
            self.set_settings(settings_in(technique.settings))
            self.files.show_technique(technique)
        own = {one.name for one in dataclasses.fields(technique.settings)}
        stated = {name: value for name, value in fields.items() if name in own and value is not None}
        switches = {name: value for name, value in stated.items() if isinstance(value, bool)}
        self.fill({**(kept or {}), **written_fields(technique.settings, stated), **switches})
        texts = self.values()
        self._read: tuple[object, Any] = None, None
        self._exact = {
            name: (texts.get(name), value) for name, value in stated.items() if name not in (kept or {})
        }
        self._shown_texts = texts

    def typed(self) -> dict[str, Any]:
        """Return the texts that are the user's own, and not those of a demo, a run or a file."""
        return {name: text for name, text in self.values().items() if text != self._shown_texts[name]}

    def _on_choice(self) -> None:
        """What the two techniques share goes along."""
        chosen, shared, kept = technique_named(self.choice.currentData()), {}, self.typed()
        if chosen is self.technique:
            return
        with suppress(InputError):
            shared, kept = self.recipe().shared_with(chosen.settings) or {}, {}
        self.show_fields(shared | {"technique": chosen.name}, kept)
        self.switched.emit()

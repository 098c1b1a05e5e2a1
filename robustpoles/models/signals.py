"""The names of a model's signals, as python-control's systems give them."""

from __future__ import annotations

import sys

from ..errors import InputError
from .members import Members
from .systems import default_names


def _refuse_python_control() -> None:
    """Raise if it is python-control that reads the property that calls this.

    To wire or simulate a system, it first reads the names. Its next step fails with a message that
    helps nobody, so this is the only chance to name the right call.
    """
    reader = sys._getframe(3)  # past the property, and `default_errstate` around it
    if reader.f_globals.get("__name__", "").startswith("control."):
        raise InputError(
            "python-control cannot wire or simulate an uncertain model. Take one member with "
            ".nominal or .at, or use rp.interconnect or model.step_response()"
        )


def _index(names: list[str]) -> dict[str, int]:
    return {name: k for k, name in enumerate(names)}


class Signals(Members):
    """The names of the inputs, the outputs and the states."""

    @property
    def input_labels(self) -> list[str]:
        """The names of the inputs; by default u[0], u[1], ..."""
        _refuse_python_control()
        return list(self._labels.inputs or default_names("u", self.ninputs))

    @property
    def output_labels(self) -> list[str]:
        """The names of the outputs; by default y[0], y[1], ..."""
        _refuse_python_control()
        return list(self._labels.outputs or default_names("y", self.noutputs))

    @property
    def state_labels(self) -> list[str]:
        """The names of the states; by default x[0], x[1], ..."""
        return list(self._labels.states or default_names("x", self.nstates))

    @property
    def input_index(self) -> dict[str, int]:
        """The place of each input, by name."""
        _refuse_python_control()
        return _index(self.input_labels)

    @property
    def output_index(self) -> dict[str, int]:
        """The place of each output, by name."""
        _refuse_python_control()
        return _index(self.output_labels)

    @property
    def state_index(self) -> dict[str, int]:
        """The place of each state, by name."""
        _refuse_python_control()
        return _index(self.state_labels)

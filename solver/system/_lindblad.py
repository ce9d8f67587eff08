"""Plain collapse operators, for losses that are known by their rates alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ._channels import Channel, Reservoir, listed_operators
from ._checks import Operator, stored_operator
from ._operators import Stored, operator_fields, stored
from ._space import Space


@operator_fields("operators")
@dataclass(frozen=True, eq=False, repr=False)
class Lindblad(Reservoir):
    """Adds cρc† − ½{c†c, ρ} for each operator c, as it stands, under every method and approach.

    It has no temperature, so a system that has one has no entropy production.

    Attributes:
        operators: The collapse operators, with the square roots of their rates included, as
            QuTiP's `c_ops`. An empty list adds nothing.
    """

    operators: Sequence[Operator]
    temperature: None = field(init=False, default=None)
    _space: Space | None = field(init=False, default=None, compare=False)

    def __post_init__(self) -> None:
        given = stored(self, "operators")
        if isinstance(given, list | tuple) and not given:
            vars(self).update(operators=())
            return
        operators, space = listed_operators("operators", given, stored_operator)
        vars(self).update(operators=tuple(operators), _space=space)

    def __repr__(self) -> str:
        count = len(self._operators())
        return f"Lindblad({count} operator{'s' * (count != 1)})"

    def _operators(self) -> Mapping[str, Stored]:
        return {f"operators[{n}]": each for n, each in enumerate(stored(self, "operators"))}

    def _channels(self, reference_frequency: float) -> list[Channel]:
        return [Channel(operator, None) for operator in self.operators]

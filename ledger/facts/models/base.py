"""The base of every model."""

from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import BaseModel, ConfigDict

from ledger.facts.declaration import FieldError

__all__ = ["Fact", "FieldError", "Model"]


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", serialize_by_alias=True, defer_build=True)

    if TYPE_CHECKING:
        # The fields are derived from a declaration, where a type checker cannot follow.
        def __init__(self, **fields: Any) -> None: ...

        def __getattr__(self, name: str) -> Any: ...


class Fact(Model):
    """A validated fact, with the fields and the `key` of its kind's declaration."""

    kind_name: ClassVar[str]

"""The base of every table in the config."""

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """Frozen and strict about unknown keys. A field's docstring goes into the config reference."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_default=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

"""What every section of lab.toml has in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Frozen, with no unknown key. A field's description is its comment in the written lab.toml."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

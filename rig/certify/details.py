"""What a certificate must say that only the laboratory knows."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from rig.model import Model
from rig.yaml_file import read_yaml

Text = Annotated[str, Field(max_length=2000)]
_EXPECTED = ("laboratory", "location", "customer", "item", "item_id", "authorised_by")


class Details(Model):
    """The file of `rig certify --details`."""

    schema_version: Literal[1] = Field(default=1, alias="schema")
    title: str = Field(default="Test report", min_length=1, max_length=120)
    laboratory: Text = ""
    """Its name and address."""
    location: Text = ""
    """Where the work took place."""
    customer: Text = ""
    """Their name and contact."""
    item: Text = ""
    item_id: Text = ""
    item_condition: Text = ""
    received: Text = ""
    sampling: Text = ""
    """How the item and the people were chosen."""
    environment: Text = ""
    method: Text = ""
    """The laboratory's own procedure."""
    external_results: Text = ""
    """Which results came from another provider."""
    deviations: tuple[Text, ...] = ()
    authorised_by: Text = ""

    @model_validator(mode="before")
    @classmethod
    def _blank_is_not_stated(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {k: v for k, v in given.items() if v is not None or k not in cls.model_fields}

    def missing(self) -> list[str]:
        """List the keys that a certificate should state and that are blank."""
        return [key for key in _EXPECTED if not getattr(self, key).strip()]


def read_details(path: Path) -> Details:
    file = read_yaml(path)
    return file.validate(Details, file.data)

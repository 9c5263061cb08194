"""What a certificate must say that only the laboratory knows."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from rig.model import Model
from rig.yaml_file import read_yaml

Text = Annotated[str, Field(max_length=2000)]
_EXPECTED = ("laboratory", "location", "customer", "item", "item_id", "authorised_by")
# The texts of docs/examples/certificate-details.yaml, in this release and earlier ones.
_PLACEHOLDERS = (
    "Laboratory name and address",
    "Where the work took place",
    "Customer name and contact",
    "What was tested",
    "77 GHz in-cabin radar, sample B",
    "Part number and serial number",
    "Its condition on arrival",
    "The date of its arrival",
    "How the item and the people were chosen",
    "Temperature and humidity during the test",
    "The laboratory's own procedure and its revision",
    "Which results came from another provider",
    "Anything done otherwise than the method says",
    "Name and role of the signatory",
)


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

    def placeholders(self) -> list[str]:
        """List the keys that still hold the example file's text."""
        known = {text.casefold() for text in _PLACEHOLDERS}
        return [
            key
            for key, value in self
            if any(
                " ".join(str(text).split()).rstrip(".").casefold() in known
                for text in (value if isinstance(value, tuple) else [value])
            )
        ]


def read_details(path: Path) -> Details:
    file = read_yaml(path)
    return file.validate(Details, file.data)

"""The base of every group of settings."""

from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, BaseModel, ConfigDict


class Operational:
    """Marks an option, inside `Annotated`, that cannot change a product's numbers and so makes no new version."""


#: A file or folder, made absolute so that it means the same on a worker.
LocalPath = Annotated[Path, AfterValidator(lambda path: path.expanduser().absolute())]


class Section(BaseModel):
    """A frozen group of options that refuses unknown keys. The docstring under each field is its documentation."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False, defer_build=True
    )

    #: The group's name in settings files.
    key: ClassVar[str]

    def science(self) -> dict[str, Any]:
        """Return the options that go into a job's key. A `Path` among them stands for that file's contents.

        Defaults are left out, so that a release which adds an option does not make every product again.
        """
        fields = type(self).model_fields
        operational = {name for name, field in fields.items() if Operational in field.metadata}
        return self.model_dump(exclude=operational, exclude_defaults=True)

"""All the settings."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from sarmill.config.dem import DemSettings
from sarmill.config.gcov import GcovSettings
from sarmill.config.operations import CatalogSettings, FlowSettings, ProductionSettings, PublishSettings, StepSettings
from sarmill.config.orbit import OrbitSettings
from sarmill.config.producer import ProducerSettings
from sarmill.config.section import LocalPath, Moment, Section
from sarmill.config.services import ServiceSettings
from sarmill.config.static import StaticSettings
from sarmill.config.xsp import XspSettings

DEFAULT_HOME = "~/.sarmill"


class Settings(Section):
    """Every option, in its group."""

    key = ""

    home: LocalPath = Field(Path(DEFAULT_HOME), validate_default=True)
    """Holds the SQLite catalog, the cache, Prefect's history and, by default, the products."""
    out: LocalPath | None = None
    """The folder for products. By default `products` in the home folder."""
    engine: str = "native"
    """`native`, or `isce3` for the geocoded products."""
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None
    """Threads for each job. By default its share of the cores."""
    valid_from: Moment | None = None
    """When a static layer's validity starts. By default 2014-04-03, or where the version it replaces started."""

    producer: ProducerSettings = Field(default_factory=ProducerSettings)
    dem: DemSettings = Field(default_factory=DemSettings)
    orbit: OrbitSettings = Field(default_factory=OrbitSettings)
    cslc_static: StaticSettings = Field(default_factory=StaticSettings)
    gcov: GcovSettings = Field(default_factory=GcovSettings)
    xsp: XspSettings = Field(default_factory=XspSettings)
    steps: StepSettings = Field(default_factory=StepSettings)
    catalog: CatalogSettings = Field(default_factory=CatalogSettings)
    production: ProductionSettings = Field(default_factory=ProductionSettings)
    publish: PublishSettings = Field(default_factory=PublishSettings)
    flows: FlowSettings = Field(default_factory=FlowSettings)
    services: ServiceSettings = Field(default_factory=ServiceSettings)

    plugins: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The settings of other packages' steps, each group under its own key."""

    @property
    def products_folder(self) -> Path:
        return self.out or self.home / "products"

    @property
    def work_folder(self) -> Path:
        return self.flows.work or self.home / "work"

    @property
    def cache_folder(self) -> Path:
        return self.home / "cache"

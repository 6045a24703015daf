"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "ancillary",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("quality", sa.Text(), nullable=False),
        sa.Column("valid_from", sa.DateTime(), nullable=True),
        sa.Column("valid_to", sa.DateTime(), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_ancillary")),
        sa.UniqueConstraint("kind", "name", "sha256", name=op.f("uq_ancillary_kind_name_sha256")),
    )
    op.create_table(
        "checksums",
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("stamp", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("path", name=op.f("pk_checksums")),
    )
    op.create_table(
        "cursors",
        sa.Column("search", sa.Text(), nullable=False),
        sa.Column("revised", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("search", name=op.f("pk_cursors")),
    )
    op.create_table(
        "granules",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("product", sa.Text(), nullable=False),
        sa.Column("location", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("stamp", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("listing", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("track", sa.Integer(), nullable=True),
        sa.Column("footprint", sa.Text(), nullable=True),
        sa.Column("seen_at", sa.DateTime(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_granules")),
        sa.UniqueConstraint("product", "location", name=op.f("uq_granules_product_location")),
    )
    op.create_index(op.f("ix_granules_state"), "granules", ["state"], unique=False)
    op.create_index(op.f("ix_granules_track"), "granules", ["track"], unique=False)
    op.create_table(
        "grids",
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("track", sa.Integer(), nullable=False),
        sa.Column("epsg", sa.Integer(), nullable=False),
        sa.Column("x_min", sa.Double(), nullable=False),
        sa.Column("y_min", sa.Double(), nullable=False),
        sa.Column("x_max", sa.Double(), nullable=False),
        sa.Column("y_max", sa.Double(), nullable=False),
        sa.Column("imported", sa.Boolean(), nullable=False),
        sa.Column("west", sa.Double(), nullable=False),
        sa.Column("south", sa.Double(), nullable=False),
        sa.Column("east", sa.Double(), nullable=False),
        sa.Column("north", sa.Double(), nullable=False),
        sa.Column("span", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("unit", name=op.f("pk_grids")),
    )
    op.create_index(op.f("ix_grids_south_west_east_north"), "grids", ["south", "west", "east", "north"], unique=False)
    op.create_index(op.f("ix_grids_span"), "grids", ["span"], unique=False)
    op.create_index(op.f("ix_grids_track_kind"), "grids", ["track", "kind"], unique=False)
    op.create_table(
        "jobs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("base_key", sa.Text(), nullable=False),
        sa.Column("product", sa.Text(), nullable=False),
        sa.Column("unit", sa.Text(), nullable=False),
        sa.Column("series", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("source", sa.Text(), nullable=False),
        sa.Column("granule", sa.Text(), nullable=False),
        sa.Column("footprint", sa.Text(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("error", sa.Text(), nullable=True),
        sa.Column("run_id", sa.Text(), nullable=True),
        sa.Column("owner", sa.Text(), nullable=True),
        sa.Column("lease_until", sa.DateTime(), nullable=True),
        sa.Column("deadline", sa.DateTime(), nullable=True),
        sa.Column("track", sa.Integer(), nullable=True),
        sa.Column("start", sa.DateTime(), nullable=False),
        sa.Column("stop", sa.DateTime(), nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("updated_at", sa.DateTime(), nullable=False),
        sa.Column("settings", sa.JSON(), nullable=False),
        sa.Column("steps", sa.JSON(), nullable=False),
        sa.Column("science", sa.JSON(), nullable=False),
        sa.Column("pending", sa.JSON(none_as_null=True), nullable=True),
        sa.Column("west", sa.Double(), nullable=False),
        sa.Column("south", sa.Double(), nullable=False),
        sa.Column("east", sa.Double(), nullable=False),
        sa.Column("north", sa.Double(), nullable=False),
        sa.Column("span", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_jobs")),
        sa.UniqueConstraint("key", name=op.f("uq_jobs_key")),
    )
    op.create_index(op.f("ix_jobs_base_key"), "jobs", ["base_key"], unique=False)
    op.create_index(op.f("ix_jobs_series_product"), "jobs", ["series", "product"], unique=False)
    op.create_index(op.f("ix_jobs_south_west_east_north"), "jobs", ["south", "west", "east", "north"], unique=False)
    op.create_index(op.f("ix_jobs_span"), "jobs", ["span"], unique=False)
    op.create_index(op.f("ix_jobs_start"), "jobs", ["start"], unique=False)
    op.create_index(op.f("ix_jobs_state_product"), "jobs", ["state", "product"], unique=False)
    op.create_index(op.f("ix_jobs_track"), "jobs", ["track"], unique=False)
    op.create_index(op.f("ix_jobs_unit_product"), "jobs", ["unit", "product"], unique=False)
    op.create_index(
        "one_running_job_a_series",
        "jobs",
        ["product", "series"],
        unique=True,
        sqlite_where=sa.text("state = 'running'"),
        postgresql_where=sa.text("state = 'running'"),
    )
    op.create_table(
        "products",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("product", sa.Text(), nullable=False),
        sa.Column("series", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("folder", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("path", sa.Text(), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("valid_from", sa.DateTime(), nullable=False),
        sa.Column("made_at", sa.DateTime(), nullable=False),
        sa.Column("valid_to", sa.DateTime(), nullable=True),
        sa.Column("superseded_by", sa.Integer(), nullable=True),
        sa.Column("browse", sa.Text(), nullable=True),
        sa.Column("sidecars", sa.JSON(), nullable=False),
        sa.Column("properties", sa.JSON(), nullable=False),
        sa.Column("deliver_after", sa.DateTime(), nullable=True),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name=op.f("fk_products_job_id")),
        sa.ForeignKeyConstraint(["superseded_by"], ["products.id"], name=op.f("fk_products_superseded_by")),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_products")),
        sa.UniqueConstraint("job_id", name=op.f("uq_products_job_id")),
        sa.UniqueConstraint("path", name=op.f("uq_products_path")),
        sa.UniqueConstraint("series", "product", "revision", name=op.f("uq_products_series_product_revision")),
    )
    op.create_index(op.f("ix_products_deliver_after"), "products", ["deliver_after"], unique=False)
    op.create_table(
        "product_inputs",
        sa.Column("product_id", sa.Integer(), nullable=False),
        sa.Column("ancillary_id", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["ancillary_id"], ["ancillary.id"], name=op.f("fk_product_inputs_ancillary_id")),
        sa.ForeignKeyConstraint(["product_id"], ["products.id"], name=op.f("fk_product_inputs_product_id")),
        sa.PrimaryKeyConstraint("product_id", "ancillary_id", name=op.f("pk_product_inputs")),
    )
    op.create_index(op.f("ix_product_inputs_ancillary_id"), "product_inputs", ["ancillary_id"], unique=False)

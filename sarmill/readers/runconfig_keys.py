"""What the keys of COMPASS's and ISCE3's run configurations mean to sarmill. `*` stands for any text."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    #: The setting that takes each key's value as it is.
    renamed: Mapping[str, str]
    #: The values that sarmill meets without a setting, with words in lower case.
    fixed: Mapping[str, tuple[object, ...]]
    #: Keys that leave the product as it is, and the inputs, which are read apart.
    immaterial: tuple[str, ...]


ON, OFF = ("true",), ("false",)
GEOCODE, FREQUENCIES = "processing.geocode", "processing.input_subset.list_of_frequencies"

_RENAMED = {"dynamic_ancillary_file_group.dem_file": "dem.path", "product_path_group.product_path": "out"}
_FIXED = {"worker.gpu_enabled": OFF, "worker.internet_access": ON}
#: The limits of a search are among these: sarmill's own searches always converge further than a pixel could show.
_IMMATERIAL = ("pge_name_group.pge_name", "worker.gpu_id", "processing.geo2rdr.*")

COMPASS = Dialect(
    _RENAMED | {"input_file_group.burst_id": "cslc_static.bursts"},
    {
        **_FIXED,
        "primary_executable.product_type": ("cslc_s1_static",),
        "product_path_group.product_version": (1.0,),
        "product_path_group.product_specification_version": ("0.1.7",),
        "processing.geocoding.x_posting": (5,),
        "processing.geocoding.y_posting": (10,),
        "processing.rdr2geo.compute_l*itude": OFF,
        "processing.rdr2geo.compute_height": OFF,
        "processing.rdr2geo.compute_layover_shadow_mask": ON,
        "processing.rdr2geo.compute_local_incidence_angle": ON,
        "processing.rdr2geo.compute_ground_to_sat_*": ON,
        "quality_assurance.perform_qa": ON,
        "quality_assurance.output_to_json": OFF,
        "output.compression_enabled": ON,
        "output.compression_level": (1,),
        "output.chunk_size": ([128, 128],),
        "output.shuffle": ON,
    },
    (
        *_IMMATERIAL,
        "input_file_group.safe_file_path",
        "static_ancillary_file_group.burst_database_file",
        *(f"processing.rdr2geo.{name}" for name in ("threshold", "numiter", "extraiter", "lines_per_block")),
        # These bear on the CSLC's samples alone, in COMPASS too.
        "dynamic_ancillary_file_group.tec_file",
        "dynamic_ancillary_file_group.weather_model_file",
        "processing.polarization",
        "processing.geocoding.flatten",
        "processing.correction_luts.*",
        "quality_assurance.browse_image.*",
        "output.cslc_data_type",
    ),
)

GCOV = Dialect(
    {
        **_RENAMED,
        "dynamic_ancillary_file_group.orbit_file": "gcov.orbit",
        "dynamic_ancillary_file_group.tec_file": "gcov.tec",
        "primary_executable.composite_release_id": "gcov.crid",
        "processing.input_subset.fullcovariance": "gcov.full_covariance",
        "processing.input_subset.symmetrize_cross_pol_channels": "gcov.symmetrize",
        "processing.pre_process.azimuth_looks": "gcov.azimuth_looks",
        "processing.pre_process.range_looks": "gcov.range_looks",
        "processing.rtc.rtc_min_value_db": "gcov.min_area_factor_db",
        "processing.rtc.dem_upsampling": "gcov.terrain_upsampling",
        "processing.noise_correction.apply_correction": "gcov.remove_noise",
        f"{GEOCODE}.apply_rtc": "gcov.terrain_correction",
        f"{GEOCODE}.apply_range_ionospheric_delay_correction": "gcov.tec_in_range",
        f"{GEOCODE}.apply_azimuth_ionospheric_delay_correction": "gcov.tec_in_azimuth",
        f"{GEOCODE}.apply_valid_samples_sub_swath_masking": "gcov.mask_subswaths",
        f"{GEOCODE}.apply_shadow_masking": "gcov.mask_shadow",
    },
    {
        **_FIXED,
        FREQUENCIES: ({"A": None, "B": None},),
        "primary_executable.product_type": ("gcov",),
        "product_path_group.product_counter": (1,),
        "debug_level_group.debug_switch": OFF,
        "output.fs_strategy": ("page",),
        "output.fs_page_size": (4 * 2**20,),
        "output.*.format": ("hdf5",),
        "output.*_enabled": ON,
        "output.*.compression_type": ("gzip",),
        "output.*.compression_level": (1,),
        "output.*.chunk_size": ([512, 512],),
        "processing.rtc.output_type": ("gamma0",),
        "processing.rtc.input_terrain_radiometry": ("beta0",),
        "processing.rtc.area_beta_mode": ("auto", "projection_angle"),
        "processing.*.algorithm_type": ("area_projection",),
        "processing.dem_interpolation_method": ("biquintic",),
        "processing.radar_grid_cubes.heights": (list(range(-1000, 9001, 500)),),
        "processing.*_information.output_posting.?_posting": (1000,),
        f"{GEOCODE}.apply_*_tropospheric_delay_correction": OFF,
        f"{GEOCODE}.geogrid_upsampling": (1,),
        f"{GEOCODE}.abs_rad_cal": (1,),
        f"{GEOCODE}.upsample_radargrid": OFF,
        **{f"{GEOCODE}.save_{name}": ON for name in ("nlooks", "rtc_anf_gamma0_to_sigma0", "mask")},
        **{f"{GEOCODE}.save_{name}": OFF for name in ("rtc_anf", "dem", "layover_shadow_mask", "*_angle", "*_slope")},
    },
    (
        *_IMMATERIAL,
        "input_file_group.input_file_path",
        f"{GEOCODE}.memory_mode",
        f"{GEOCODE}.m??_block_size",
        # These are for the separate program that checks NISAR's products.
        "input_file_group.qa_input_file",
        "product_path_group.qa_output_dir",
        "qa.*",
    ),
)

# sarmill with the isce3 engine. From the source folder:
#   conda env create -f docker/environment.yml && conda activate sarmill
name: sarmill
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  # The last release that keeps the GCOV pixels which sarmill keeps by default: see docs/engines.md.
  - isce3=0.24.3
  - s1reader>=0.2.5
  # These share GDAL, HDF5, PROJ and NumPy with ISCE3, so pip must not bring its own builds.
  - h5py>=3.8
  - lxml>=5.2
  - numba>=0.60
  - numpy>=1.26,<2.5  # this ISCE3 holds rasterio at 1.4, whose reads NumPy 2.5 deprecates
  - pyproj>=3.6
  - rasterio>=1.4
  - scipy>=1.13
  - shapely>=2.1
  - pip
  - pip:
      - ..

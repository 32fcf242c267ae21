name: gpuhyper
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      # On a GPU workstation, make this .[cuda12] or .[cuda13], as the driver needs.
      - .

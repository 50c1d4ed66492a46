# The same pins as the Makefile's .venv: conda supplies Python, and pip reads the one list.
name: rangeonly
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .

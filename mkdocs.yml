site_name: hbci
site_dir: build/site
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false, titles_only: true}
hooks: [docs/pages.py]
exclude_docs: |
  *.py
  __pycache__/
validation: {omitted_files: warn, unrecognized_links: warn, anchors: warn}
nav:
  - hbci: index.md
  - Try it: try-it.md
  - Set it up for a rider:
      - first-drive.md
      - calibration.md
      - menu.md
      - talking.md
      - speller.md
      - driving.md
      - lidar-setup.md
      - places.md
      - daily-use.md
  - Run a study:
      - studies.md
      - protocols.md
      - benchmarks.md
      - journeys.md
  - Build on it:
      - contributing.md
      - python-api.md
      - own-methods.md
      - line-protocol.md
      - architecture.md
  - Reference:
      - glossary.md
      - settings.md
      - safety.md
      - results.md
      - screen.md
      - formats.md
      - run-log.md
      - detection.md
      - adaptive-model.md
      - gates.md
      - papers.md
      - local-map.md
      - simulation.md
  - Amplifiers and devices:
      - rigs/amplifiers.md
      - rigs/lsl.md
      - rigs/whill.md
      - rigs/sabertooth.md
      - rigs/rosbridge.md
      - rigs/switches.md
      - rigs/arduino.md
      - rigs/rplidar.md

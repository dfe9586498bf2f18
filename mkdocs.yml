site_name: energyhub
strict: true
use_directory_urls: false # so that site/index.html works from disk
theme:
  name: readthedocs
  highlightjs: false # it would be fetched from another host
extra_css: [site.css]
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - Use:
      - tutorial.md
      - advice.md
      - reading-files.md
      - tariffs.md
      - growth.md
      - fleets.md
      - case-file.md
      - commands.md
      - python.md
      - experiments.md
      - interrupted-runs.md
      - results.md
  - Methods:
      - model.md
      - reliability.md
      - control.md
      - next-year.md
      - operation.md
      - solver.md
  - Evidence:
      - validation.md
      - performance.md
      - limits.md
  - Development:
      - architecture.md
      - inputs.md
  - Look-up:
      - glossary.md
      - bibliography.md

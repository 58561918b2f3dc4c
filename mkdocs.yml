site_name: hvrp-mip
use_directory_urls: false
strict: true
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
exclude_docs: |
  *.py
  __pycache__
hooks: [docs/site_hooks.py]
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
markdown_extensions:
  - toc: {permalink: true}
  - pymdownx.superfences
  - pymdownx.arithmatex: {generic: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_if_no_docstring: true
            show_source: false
            show_signature_annotations: true
            separate_signature: true
            merge_init_into_class: true
            filters: ["!^_"]
nav:
  - index.md
  - Start:
      - installation.md
      - guide.md
      - concepts.md
  - Use:
      - methods.md
      - rules.md
      - cookbook.md
      - bounds.md
      - proofs.md
      - pools.md
      - other-solvers.md
      - scale.md
  - Reference:
      - command-line.md
      - python.md
      - api.md
      - formats.md
      - tables.md
      - models.md
      - heuristics.md
      - compatibility.md
  - Learn:
      - models/README.md
      - models/connection.py.md
      - models/flow.py.md
      - models/partition.py.md
      - models/comparison.py.md
      - models/column_generation.py.md
  - Evidence:
      - benchmarks.md
      - studies.md
  - Develop:
      - architecture.md
      - adding-a-rule.md

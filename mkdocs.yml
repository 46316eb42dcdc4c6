site_name: proxmcmc
site_dir: build/site
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
nav:
  - index.md
  - models.md
  - selection.md
  - studies.md
  - networks.md
  - examples.md
  - analyses.md
  - switching.md
  - results.md
  - checks.md
  - extending.md
  - command-line.md
  - files.md
  - large-runs.md
  - method.md
  - reproduction.md
  - benchmarks.md
  - api.md
validation:
  anchors: warn
  omitted_files: warn
  unrecognized_links: warn
markdown_extensions:
  - pymdownx.snippets:
      check_paths: true
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warn_missing_types: false}
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            show_bases: false
            show_root_heading: true
            show_source: false

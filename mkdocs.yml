site_name: sleighpack
theme: readthedocs
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - index.md
  - tutorial.md
  - Use it: [own-boxes.md, rules.md, orders.md, service.md, sleigh.md]
  - Build on it: [extending.md, research.md, models.md]
  - Look up: [formats.md, api.md, glossary.md]
  - Background: [architecture.md, benchmarks.md, bibliography.md]
markdown_extensions: [pymdownx.superfences]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            filters: ["!^_"]
            inherited_members: true
            merge_init_into_class: true
            show_bases: false
            show_if_no_docstring: true
            show_root_heading: true
            show_source: false

site_name: smcframe
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Gallery: gallery.md
  - Boundary conditions: boundaries.md
  - Materials: materials.md
  - Shapes: shapes.md
  - Mesh files: mesh-files.md
  - Systems: systems.md
  - Data from arrays: arrays.md
  - Flows, peaks and means: quantities.md
  - Goals, events and steady states: goals.md
  - Coming from pdepe or py-pde: coming-from.md
  - Choosing a basis and a mesh: choosing.md
  - The method: method.md
  - Accuracy and limits: accuracy.md
  - Performance: performance.md
  - Writing a plugin: plugins.md
  - The four interfaces: interfaces.md
  - Files: files.md
  - API: api.md
  - Architecture: architecture.md
  - Development: development.md
exclude_docs: |
  __pycache__/
markdown_extensions:
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            filters: ["!^_", "^__call__$"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

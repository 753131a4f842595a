site_name: fsa_py
site_description: Capture-recapture analysis with the calls and numbers of FSA, RMark and extBatchMarking
theme:
  name: mkdocs
  highlightjs: false
validation:
  omitted_files: warn
  links:
    anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warnings: false
            show_source: false
            show_root_heading: true
            show_bases: false
            heading_level: 2
markdown_extensions:
  - toc:
      permalink: true
  - pymdownx.highlight:
      noclasses: true
  - pymdownx.superfences
  - pymdownx.arithmatex:
      generic: true
hooks:
  - docs/mathml.py
exclude_docs: |
  *.py
  __pycache__/
nav:
  - Home: index.md
  - Start:
      - Reports: reports.md
      - A first analysis: first-analysis.md
      - Which method: which-method.md
      - Input formats: input-formats.md
      - Command line: command-line.md
      - Saving results: saving-results.md
  - Closed forms:
      - Capture histories: capture-histories.md
      - Jolly-Seber: jolly-seber.md
      - Petersen and Schnabel: closed-populations.md
      - Stratified samples: stratified.md
      - Removal and depletion: removal.md
      - Sampling: sampling.md
  - Likelihoods:
      - RMark's workflow: rmark.md
      - Open populations: open-models.md
      - Closed populations: closed-models.md
      - Heterogeneity: heterogeneity.md
      - Multistate models: multistate.md
      - Robust design: robust-design.md
      - Known fates and dead recoveries: deaths.md
      - Batch marks: batch-marking.md
      - Posteriors: posteriors.md
      - Fitting, errors and warnings: fitting.md
      - Sets of models: model-sets.md
      - Predictions and figures: predictions.md
      - Nested models and process variance: after-fitting.md
      - Goodness of fit: goodness-of-fit.md
      - Simulation and design: simulation-studies.md
      - The study of Cowen and others: cowen2014.md
  - From R:
      - Coming from R: from-r.md
      - Differences from R: differences.md
      - extBatchMarking's calls: batch-from-r.md
      - Checking your analysis: checking-against-r.md
      - Standing in for MARK: mark-stand-in.md
  - Reference:
      - Validation: validation.md
      - Validation of batch marks: batch-validation.md
      - Performance: performance.md
      - Limits: limits.md
      - Architecture: architecture.md
      - API: api.md

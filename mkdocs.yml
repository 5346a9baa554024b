# Zensical builds the site from this file.
site_name: femto-gym
use_directory_urls: false # so that the built site opens from a folder, without a server
strict: true

nav:
  - index.md
  - Tutorial: tutorial.md
  - Environments:
      - traffic.md
      - graph.md
      - demand.md
      - offsets.md
      - environment.md
      - online.md
      - outage.md
      - mobile.md
      - batches.md
  - How-to:
      - own-policy.md
      - how-to/measure.md
      - how-to/channel.md
      - how-to/data.md
      - how-to/problem.md
      - how-to/wrappers.md
      - how-to/stable-baselines3.md
      - how-to/cleanrl.md
      - how-to/torchrl.md
      - how-to/tianshou.md
      - how-to/pytorch-geometric.md
      - how-to/minari.md
  - Reference:
      - model.md
      - scenarios.md
      - objectives.md
      - optimum.md
      - comparing.md
      - tuning.md
      - suites.md
      - transfer.md
      - training.md
      - own-network.md
      - sweeps.md
      - files.md
      - traces.md
      - requests.md
      - api.md
      - architecture.md
      - glossary.md
  - Results:
      - leaderboard.md
      - results.md
      - what-transfers.md
      - agents.md
      - paper.md
      - The paper's claims: verdicts.md
      - performance.md
      - related.md

theme:
  font: false # fetches nothing from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy]

extra_css: [site.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_"]

exclude_docs: |
  *.py
  __pycache__/
watch: [femto_gym, baselines, agents]

# The site. scripts/site_pages.py adds the pages that are not files of docs/.
site_name: CrowdPromo
site_description: Gymnasium environments for operations research, with exact solvers and one benchmark
strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
not_in_nav: /source/
use_directory_urls: false
hooks: [scripts/site_pages.py]
extra_css: [site.css]

theme:
  name: material
  font: false
  icon: { logo: material/bullhorn }
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
  palette:
    - { media: "(prefers-color-scheme: light)", scheme: default, primary: blue grey }
    - { media: "(prefers-color-scheme: dark)", scheme: slate, primary: blue grey }

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            allow_inspection: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            separate_signature: true
            line_length: 80
            docstring_section_style: list
            filters: ["!^_", "!^model_"]
            inherited_members: [load, from_dict, replace, save, to_dict, digest]
            docstring_options: { warn_unknown_params: false, warn_missing_types: false, returns_multiple_items: false }

nav:
  - Home: index.md
  - Environments:
      - tools.md
      - promo.md
      - scenarios.md
      - platform.md
      - perishable.md
      - assortment.md
      - goodwill.md
      - pipeline.md
      - auction.md
      - pricing.md
  - Train agents:
      - quickstart.md
      - entities.md
      - entity-agents.md
      - training.md
      - benchmark-suite.md
      - tuned-rules.md
      - benchmarks.md
  - Test a policy:
      - leaderboard.md
      - adding-a-policy.md
      - policies.md
      - solvers.md
      - results.md
      - reproduction.md
      - cluster.md
  - Run a platform:
      - tutorial.md
      - today.md
      - replay.md
      - exports.md
      - market.md
  - Reference:
      - api.md
      - commands.md
      - Environments and policies: reference/crowdfund_env.md
      - Scenarios and generators: reference/families.md
      - A platform's data: reference/market.md
      - Stable-Baselines3: reference/crowdfund_agents.md
  - Contribute:
      - contributing.md
      - architecture.md
      - adding-an-environment.md

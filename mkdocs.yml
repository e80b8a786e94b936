# The manual as a site. `make docs` builds it with Zensical, and fails on a broken link or anchor.
site_name: gaitprint
site_description: A server that recognises people by how they walk
use_directory_urls: false # so that site/index.html also opens from the disk

theme:
  font: false # the site loads nothing from other hosts
  features:
    - content.code.copy
    - navigation.footer
    - navigation.sections
    - navigation.tabs

extra_css: [site.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 4

validation:
  links:
    not_found: warn
    anchors: warn

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - limits.md
      - glossary.md
      - contributing.md
  - How-to:
      - Recognise people:
          - how-to/door.md
          - how-to/record.md
          - how-to/phone.md
          - how-to/camera.md
          - how-to/console.md
          - how-to/evaluate.md
      - Run a server:
          - how-to/deploy.md
          - how-to/secure.md
          - how-to/monitor.md
          - how-to/scale.md
          - how-to/back-up.md
          - how-to/upgrade.md
      - Go further:
          - how-to/phases.md
          - how-to/write-a-plugin.md
  - Explanation:
      - explanation/walking.md
      - explanation/models.md
      - explanation/scores.md
      - explanation/replays.md
      - explanation/papers.md
      - explanation/storage.md
      - explanation/architecture.md
  - Evidence:
      - evidence/accuracy.md
      - evidence/robustness.md
      - evidence/speed.md
  - Reference:
      - Interfaces:
          - reference/cli.md
          - reference/python.md
          - reference/grpc.md
          - reference/http.md
          - reference/settings.md
          - reference/errors.md
          - reference/plugins.md
      - Data and behaviour:
          - reference/formats.md
          - reference/models.md
          - reference/phases.md
          - reference/lake.md
          - reference/server.md

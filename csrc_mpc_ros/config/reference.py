"""Prints docs/parameters.md: `python -m csrc_mpc_ros.config.reference > docs/parameters.md`."""

from typing import Any

from csrc_mpc_ros.config.declare import AUTO
from csrc_mpc_ros.config.schema import PARAMETERS, SECTIONS

_INTRODUCTION = """\
# Parameters

<!-- Generated: python -m csrc_mpc_ros.config.reference > docs/parameters.md -->

The nodes, the command line (`--config FILE`) and `load_config` read the same ROS 2 parameter files.
`--config`, `load_config` and the launch files also take a [preset](install.md#presets) by name.

```yaml
/**:
  ros__parameters:
    vehicle:
      max_speed: 2.0
```
"""


def _as_yaml(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_as_yaml, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return AUTO if value is None else str(value) or '""'


def reference_page() -> str:
    """Every parameter, as Markdown."""
    lines = [_INTRODUCTION]
    for section, declared in SECTIONS.items():
        lines += [f"## {section}", "", declared.__doc__, ""]
        lines += ["| name | default | unit | allowed | meaning |", "|---|---|---|---|---|"]
        lines += [
            f"| `{name}` | `{_as_yaml(p.default)}` | {p.unit} | {p.rule} | {p.meaning} |"
            for name, p in PARAMETERS.items()
            if name.startswith(f"{section}.")
        ]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(reference_page(), end="")

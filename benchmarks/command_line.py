"""The command line of the benchmarks, and their output as Markdown."""

import argparse


def show(rows, columns, title=None):
    if title:
        print(f"### {title}\n")
    for row in [columns, ["---"] * len(columns), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def run_parts(description, parts, **defaults):
    """Run the parts named on the command line, or all; `defaults` become options."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    for name, default in defaults.items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = vars(parser.parse_args())
    for part in options.pop("parts") or parts:
        parts[part](**options)

"""Prints geomdl's points of each surface on a grid of 8 by 8, and has it write them again: exchange.py IN OUT."""

import json
import sys

from geomdl import exchange, multi


def main(source: str, copy: str) -> None:
    surfaces = exchange.import_json(source)
    grid = [(i / 7, j / 7) for i in range(8) for j in range(8)]
    print(json.dumps([surface.evaluate_list(grid) for surface in surfaces]))
    exchange.export_json(multi.SurfaceContainer(surfaces), copy)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2])

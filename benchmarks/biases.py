"""Measure what a constant error in every range does to the fit, on real orbits."""

import argparse
from dataclasses import replace
from itertools import product

import real_arcs
from arcs import print_table, scored
from tqdm import tqdm

BIASES_M = (100, 1000, 10_000)


def record(cases: list[real_arcs.Case], bias_m: float, stated: bool) -> dict[str, object]:
    scores = []
    for case in tqdm(cases, f"{bias_m} m", leave=False, disable=None):
        biased = replace(case.ranges, range_km=case.ranges.range_km + bias_m / 1000)
        sigma_m = bias_m if stated else None
        scores.append(scored(replace(case, ranges=biased), rivals=False, bias_sigma_m=sigma_m))
    statuses = [score.status for score in scores]
    wrong = [score for score in scores if score.wrong]
    return {
        "Bias (m)": f"{bias_m:,}",
        "Stated": "yes" if stated else "no",
        "Answered": sum(score.answered for score in scores),
        "unobservable": statuses.count("unobservable"),
        "no_fit": statuses.count("no_fit"),
        "Wrong": len(wrong),
        "Wrong, with no note": sum("hide a bias" not in " ".join(each.notes) for each in wrong),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arcs", type=int, default=8, help="of each family (default: 8)")
    parser.add_argument("--seed", type=int, default=1000, help="of each family's first arc")
    options = parser.parse_args()
    if not real_arcs.DATA.is_dir():
        print("Skipped: the real orbits need the reference data in ../shared.")
        return
    seeds = range(options.seed, options.seed + options.arcs)
    cases = [real_arcs.drawn(*each) for each in product(real_arcs.FAMILIES, seeds)]
    rows = [record(cases, bias_m, stated) for stated, bias_m in product((False, True), BIASES_M)]
    print_table(f"{len(cases)} random arcs, with a bias added", rows)


if __name__ == "__main__":
    main()

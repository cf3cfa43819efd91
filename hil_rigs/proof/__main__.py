"""Runs every proof, then plants faults that they must catch. Exits 1 if anything is amiss."""

import sys

from hil_rigs.proof.eva import prove
from hil_rigs.proof.proofs import PLANTED, PROOFS
from host_tools.errors import RigError


def main() -> bool:
    sound = True
    for proof in PROOFS:
        functions, problems = prove(proof)
        verdict = "NOT PROVED" if problems else "no alarm"
        print(f"{proof.name:<20}{functions:>3} functions  {verdict}", *problems, sep="\n  ")
        sound &= not problems
    by_name = {proof.name: proof for proof in PROOFS}
    for name, fault, alarm in PLANTED:
        caught = any(alarm in problem for problem in prove(by_name[name], fault).problems)
        print(f"planted in {fault.file}: {alarm} {'caught' if caught else 'MISSED'}")
        sound &= caught
    return sound


if __name__ == "__main__":
    try:
        sys.exit(0 if main() else 1)
    except RigError as error:
        print(error, file=sys.stderr)
        sys.exit(3)

"""Records of output files: all that must stay the same, in plain JSON, without what may differ from run to run."""

import csv
import json
import re
import tomllib
from xml.etree import ElementTree

# Only the type of these values is kept: times, machines, versions, paths, and the way that a solver took.
VOLATILE = re.compile(
    r"""(^|\.)(
        timings\.total | operations | seconds | iterations | scf_iterations | solvers
      | provenance\.(edft | version | libxc | threads | ranks)
      | system\.(axes | estimated_memory_bytes | integral_bytes)
      | (scf | potential_search)\.gradient
      | optimization\.(steps | probes)
      | input\.(molecule\.file | basis\.file | scf\.guess | scan\.frames)
    )$""",
    re.VERBOSE,
)
TYPE_NAMES = {bool: "<flag>", int: "<integer>", float: "<number>", str: "<text>", list: "<list>", dict: "<table>"}
LONGEST_LIST = 40
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def record_of(value, path=""):
    """A list becomes a table of some of its places where it is long, or where its length may vary."""
    if VOLATILE.search(path):
        return TYPE_NAMES[type(value)]
    if path.endswith(".timings"):
        value = {phase: seconds for phase, seconds in value.items() if phase == "total"}
    if isinstance(value, dict):
        return {key: record_of(item, f"{path}.{key}") for key, item in value.items()}
    if isinstance(value, str):
        return re.sub(r"in \d+ rounds", "in some rounds", value)
    if not isinstance(value, list):
        return value
    if path.endswith("optimization.trajectory"):
        return {"<items>": {"0": record_of(value[0], path)}}
    if path.endswith(".ensembles"):
        # The members of a mixture come in no particular order.
        value = sorted(value, key=lambda member: (member.get("site_occupations") or member["dipole"][::-1])[0])
    if len(value) > LONGEST_LIST:
        places = sorted({*range(0, len(value), len(value) // 15), len(value) - 1})
        return {"<length>": len(value), "<items>": {str(place): record_of(value[place], path) for place in places}}
    return [record_of(item, path) for item in value]


def cell(text):
    return float(text) if NUMBER.fullmatch(text) else text


def record_of_table(text):
    header, *rows = csv.reader(text.splitlines())
    columns = {name: [cell(row[place]) for row in rows] for place, name in enumerate(header)}
    return {"header": ",".join(header), "columns": record_of(columns)}


def record_of_lines(lines, signed=True):
    rows = [[cell(word) for word in line.split()] for line in lines if line.strip()]
    return record_of([[word if signed or isinstance(word, str) else abs(word) for word in row] for row in rows])


def record_of_fcidump(text):
    header, _, body = text.partition("&END")
    rows = [line.split() for line in body.strip().splitlines()]
    integrals = {" ".join(indices): abs(float(value)) for value, *indices in rows}
    # An integral that symmetry forbids may be left out, or be rounding noise. Those of two orbitals stand for all.
    kept = {key: value for key, value in integrals.items() if value > 1e-4 and len(set(key.split()) - {"0"}) <= 2}
    return {"header": header.split(), "integrals": kept}


def record_of_file(path, only=None):
    """Wherever an orbital's arbitrary sign enters, numbers lose theirs."""
    if path.suffix in (".h5", ".log"):
        return {"empty": path.stat().st_size == 0}
    text = path.read_text()
    lines = text.splitlines()
    match path.suffix:
        case ".json":
            return record_of({key: value for key, value in json.loads(text).items() if not only or key in only})
        case ".toml":
            return record_of(tomllib.loads(text), "input")
        case ".csv":
            return record_of_table(text)
        case ".svg":
            return {"has curves": any(node.tag.endswith("polyline") for node in ElementTree.fromstring(text).iter())}
        case ".xyz":
            return record_of_lines([lines[0], *lines[2 : 2 + int(lines[0])]])
        case ".molden":
            return record_of_lines(lines[next(i for i, line in enumerate(lines) if "[Atoms]" in line) :], signed=False)
        case ".cube":
            return record_of_lines(lines[2:], signed="orbital" not in lines[0] + lines[1])
        case ".fcidump":
            return record_of_fcidump(text)
        case ".sbatch":
            options = (line.removeprefix("#SBATCH ").partition("=") for line in lines if line.startswith("#SBATCH"))
            return {name: value for name, _, value in options if "/" not in value}
        case ".batch":
            return lines
    return "<other format>"

"""Running the command lines that pin the first release."""

import json
import re
import shlex
import shutil
import subprocess
import tomllib

from program import EDFT, ROOT
from release_records import record_of_file, record_of_table

DATA = ROOT / "tests/data/release"
CASES = tomllib.loads((DATA / "cases.toml").read_text())


def recorded(name):
    return json.loads((DATA / f"{name}.json").read_text())


def words_of(command):
    """The arguments, with `--set` before each assignment and one thread wherever that can be chosen."""
    words = [part for word in shlex.split(command) for part in (["--set", word] if "=" in word else [word])]
    computes = words[0] not in ("show", "collect", "help") and not words[0].startswith("-")
    return [*words, "--threads", "1"] if computes else words


def call(folder, command):
    return subprocess.run([EDFT, *words_of(command)], cwd=folder, capture_output=True, text=True, timeout=600)


def succeed(folder, command):
    done = call(folder, command)
    assert done.returncode == 0, f"edft {command}\n{done.stderr}"
    return done


def with_inputs(folder):
    shutil.copytree(DATA / "inputs", folder, dirs_exist_ok=True)
    return folder


def variants(case):
    """The commands of each variant of a case, by the name of its folder."""
    if "each" not in case:
        return {".": case["commands"]}
    return {
        re.sub(r"[^\w*+.-]+", "_", value): [command.replace("{}", value) for command in case["commands"]]
        for value in case["each"]
    }


def record_of_outputs(folder, only=None):
    """A record of each file that is not an input. Whether a previous checkpoint exists depends on timing."""
    files = {str(path.relative_to(folder)): path for path in sorted(folder.rglob("*")) if path.is_file()}
    return {
        name: record_of_file(path, only)
        for name, path in files.items()
        if not (DATA / "inputs" / name).exists() and path.suffix != ".previous"
    }


def run_case(case, folder):
    """Runs a case, checks its exit statuses, and gives the record of what it wrote."""
    record = {}
    for variant, commands in variants(case).items():
        place = with_inputs(folder / variant)
        for command in commands:
            done = call(place, command.removeprefix("!"))
            status = case.get("status", 0) if command == commands[-1] else 0
            expected = (2, 3) if command.startswith("!") else (status,)
            assert done.returncode in expected, f"edft {command} exits {done.returncode}\n{done.stderr}"
            if command.startswith("collect"):
                record["collect"] = record_of_table(done.stdout)
        prefix = "" if variant == "." else f"{variant}/"
        record |= {prefix + name: file for name, file in record_of_outputs(place, case.get("only")).items()}
    return record


def help_of(*command):
    """What `--help` offers: commands, flags with their value's name, and the choices of a value."""
    text = subprocess.run([EDFT, *command, "--help"], capture_output=True, text=True, check=True).stdout
    commands = text.partition("Commands:\n")[2].partition("\n\n")[0]
    flags = re.findall(r"^ {2,6}(?:(-\w), )?(--[\w-]+)( \[?<)?", text, re.MULTILINE)
    return {
        "commands": re.findall(r"^  ([a-z]\S*)", commands, re.MULTILINE),
        "flags": [long + (" VALUE" if value else "") for _, long, value in flags],
        "short flags": [f"{short} {long}" for short, long, _ in flags if short],
        "choices": re.findall(r"^ +- ([\w-]+):", text, re.MULTILINE)
        + [choice for group in re.findall(r"\[possible values: (.*?)\]", text) for choice in group.split(", ")],
    }

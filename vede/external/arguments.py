"""What becomes of an argument that names a file beside the description.

The program runs in another folder. A script that it runs gets its full path, so that it finds its
own modules. Any other file may be one that the program writes, so each evaluation gets a copy.
"""

import os
import re
from collections.abc import Iterator, Set
from contextlib import suppress
from pathlib import Path

_INTERPRETER = re.compile(
    r"(ba|da|k|z|c|tc)?sh|(pv)?python[\d.]*|pypy\d?|pvbatch|perl|ruby|julia|Rscript|node|lua|tclsh"
    r"|[gmn]?awk|octave(-cli)?|java|php"
)
LONGEST_SEARCHED = 2**24  # bytes of a file, in the search for others that it names


def is_beside(word: str, home: Path, local: Set[str]) -> bool:
    """`local` are the names that an evaluation's folder has anyway."""
    name = os.path.normpath(word)
    is_local = any(str(part) in local for part in (Path(name), *Path(name).parents[:-1]))
    return not is_local and not os.path.isabs(word) and os.path.isfile(home / word)


def is_run(words: list[str], place: int, home: Path) -> bool:
    """Whether that word is a program or a script, which is only read."""
    before = [word for word in words[:place] if not word.startswith("-")]
    if not before or os.path.normpath(words[place]).startswith("../"):
        return True
    if words[place - 1] in ("-o", "--output"):
        return False
    with suppress(OSError), (home / words[place]).open("rb") as file:
        if file.read(4).startswith((b"#!", b"\x7fELF")):
            return True
    return bool(_INTERPRETER.fullmatch(Path(before[-1]).name))


def with_companions(names: list[str], home: Path, left_out: Set[str]) -> list[str]:
    """These files, and those near them that they name, as a deck does its includes."""
    found = list(dict.fromkeys(map(os.path.normpath, names)))
    for name in found:
        for other in _named_in(home / name):
            other = os.path.normpath(Path(name).parent / other)
            if (
                other not in found
                and not other.startswith("../")
                and is_beside(other, home, left_out)
            ):
                found.append(other)
    return found


def _named_in(path: Path) -> Iterator[str]:
    with suppress(OSError), path.open("rb") as file:
        text = os.fsdecode(file.read(LONGEST_SEARCHED))
        near = set(os.listdir(path.parent))
        for word in sorted(set(re.findall(r"[\w.+-]+(?:/[\w.+-]+)*", text))):
            if word.removeprefix("./").partition("/")[0] in near:
                yield word
            if path.suffix == ".py" and f"{word}.py" in near:
                yield f"{word}.py"

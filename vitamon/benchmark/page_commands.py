"""The commands that a Markdown page gives for its figures."""

import re
from dataclasses import dataclass

_FENCED = re.compile(r"^```(\w*)\n(.*?)^```$|^#{1,6} ([^\n]+)$", re.MULTILINE | re.DOTALL)
_ASSIGNMENT = re.compile(r"[A-Z_]+=(\"[^\"]*\"|\S*)")


@dataclass(frozen=True)
class Command:
    """`line` is for a shell, and stands under the heading `section`, after the assignments in `variables`."""

    section: str
    line: str
    variables: tuple[str, ...] = ()

    @property
    def script(self) -> str:
        return "\n".join([*self.variables, self.line])


def commands_on(page: str) -> list[Command]:
    """Each line of the `sh` blocks in order, with the lines that continue it."""
    commands, section, variables = [], "", list[str]()
    for language, block, heading in _FENCED.findall(page):
        section = heading or section
        for line in re.sub(r"\s*\\\n\s*", " ", block).splitlines() if language == "sh" else ():
            if _ASSIGNMENT.fullmatch(line):
                variables.append(line)
            elif line.strip() and not line.startswith("#"):
                commands.append(Command(section, line, tuple(variables)))
    return commands

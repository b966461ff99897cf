"""What reading a table brings to light: the rows that were left out, and what the user should know."""

from dataclasses import dataclass, field

from drivers.files.file_errors import FileError
from drivers.readings import Ints


@dataclass
class Findings:
    """Kept over one pass through a log."""

    rows_read: int = 0
    # Rows that are marked as overloaded and have no level.
    bare_overloads: int = 0
    # For each reason, how many rows and the first one's line.
    skipped: dict[str, tuple[int, int]] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    # Signs that the log may have been misread, which a person has to look into.
    doubts: list[str] = field(default_factory=list)

    def skip(self, reason: str, lines: Ints) -> None:
        if len(lines):
            first = int(lines.min())
            count, earlier = self.skipped.get(reason, (0, first))
            self.skipped[reason] = count + len(lines), min(first, earlier)

    def remark(self, sentence: str) -> None:
        if sentence not in self.remarks:
            self.remarks.append(sentence)

    def doubt(self, sentence: str) -> None:
        if sentence not in self.doubts:
            self.doubts.append(sentence)

    def include(self, other: "Findings", where: str) -> None:
        """Those of one more sheet."""
        self.rows_read += other.rows_read
        self.bare_overloads += other.bare_overloads
        self.skipped |= {reason + where: rows for reason, rows in other.skipped.items()}
        self.remarks += [each for each in other.remarks if each not in self.remarks]
        self.doubts += [each for each in other.doubts if each not in self.doubts]

    def notes(self) -> list[str]:
        total = sum(count for count, _ in self.skipped.values())
        overloads = (
            f"Overload with no level in {_rows(self.bare_overloads)}: kept as overloaded, not as a gap."
        )
        return [
            f"Read {_rows(self.rows_read)} and skipped {f'{total:,}' if total else 'none'}.",
            *(
                f"Skipped {_rows(count)}: {reason} (first at line {line})."
                for reason, (count, line) in self.skipped.items()
            ),
            *([overloads] if self.bare_overloads else []),
            *self.remarks,
            *self.doubts,
        ]

    def nothing_usable(self) -> FileError:
        if not self.skipped:
            return FileError("the table has no rows")
        reason, (_, line) = max(self.skipped.items(), key=lambda item: item[1][0])
        return FileError(f"no row can be used: {reason}", line)


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"

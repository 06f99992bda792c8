"""How an export was read: which column filled each role, what follows from the empty ones, and what went unused."""

from dataclasses import dataclass

_MOST_UNUSED = 60  # in a terminal; the JSON has them all


@dataclass(frozen=True)
class FileAccount:
    origin: str
    columns: dict[str, str | None]  # each role's header
    gaps: dict[str, str]  # what follows from each empty role that matters, and the flag that fills it
    unused: tuple[str, ...]

    def filled(self) -> dict[str, str]:
        return {role: header for role, header in self.columns.items() if header is not None}

    def needless(self) -> list[str]:
        """The empty roles from which nothing follows."""
        return [role for role, header in self.columns.items() if header is None and role not in self.gaps]

    def lines(self) -> list[str]:
        lines = [f"How {self.origin} was read:"]
        lines.append("  " + ", ".join(f"{role} = {header!r}" for role, header in self.filled().items()))
        lines += [f"  no {role}: {consequence}" for role, consequence in self.gaps.items()]
        if needless := self.needless():
            lines.append(f"  empty, and not needed: {', '.join(needless)}")
        unused = ", ".join(map(repr, self.unused[:_MOST_UNUSED])) or "none"
        more = len(self.unused) - _MOST_UNUSED
        lines.append(f"  unused headers: {unused}" + (f" and {more:,} more (--json)" if more > 0 else ""))
        return lines


@dataclass(frozen=True)
class ReadingAccount:
    table: FileAccount
    log: FileAccount | None = None
    promotions: FileAccount | None = None

    def files(self) -> list[FileAccount]:
        return [file for file in (self.table, self.log, self.promotions) if file]

    def to_dict(self) -> dict[str, object]:
        document: dict[str, object] = {}
        for prefix, file in {"": self.table, "pledge_": self.log, "promotion_": self.promotions}.items():
            if file:
                document[f"{prefix}columns"] = file.columns
                document[f"{prefix}gaps"] = file.gaps
                document[f"{prefix}unused"] = list(file.unused)
        return document

"""The outcome of one check."""

from dataclasses import dataclass
from typing import Literal, Self

Level = Literal["ok", "note", "warn", "fail"]


@dataclass(frozen=True)
class Finding:
    check: str
    level: Level
    text: str
    remedy: str = ""
    """Left empty where the text holds it."""

    @classmethod
    def judge(cls, check: str, text: str, remedy: str, *, warn: bool = False, fail: bool = False) -> Self:
        if warn or fail:
            return cls(check, "fail" if fail else "warn", text, remedy)
        return cls(check, "ok", text)

"""From bytes to text, in whichever encoding they seem to be. Every guess is remarked on."""

import re

import numpy as np

from ....core.errors import InputError
from ....core.storage.files import unicode_encoding
from ..remarks import remark

_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8
_WESTERN_PAGES = ("cp1252", "mac-roman", "cp850")
_WESTERN_LETTERS = "áàâãäçéèêíñóôõöúü\u2019\u00a0"
# Each code page, and the letters that most text in it consists of.
_OTHER_PAGES = {
    "euc-kr": "[\uac00-\ud7a3]",
    "cp1251": "[\u0430-\u044f]|(?<![\u0410-\u044f])[\u0410-\u042f]",
    "gb2312": "[à-ü\u4e00-\u9fff\u3000-\u303f\uff01-\uff1f]",
    "cp932": "[\u3000-\u30ff\u4e00-\u9fff\uff01-\uff1f]",
    "big5": "[\u4e00-\u9fff\u3000-\u303f\uff01-\uff1f]",
}
_SUPERSETS = {"euc-kr": "cp949", "gb2312": "gb18030"}
_LEAST_FIT = 0.9  # the share of a sample's other-than-ASCII letters that must suit the page
_SAMPLE = 2**18


def decode(origin: str, data: bytes, encoding: str | None) -> str:
    name = encoding or unicode_encoding(data)
    try:
        return data.decode(name)
    except LookupError:
        raise InputError(f"--encoding: unknown encoding {name!r}; try utf-8, cp1252 or mac-roman") from None
    except UnicodeError:
        if encoding or name != "utf-8-sig":
            raise InputError(f"{origin}: not {name} text; name its encoding with --encoding") from None
    page = _other_script(data)
    if page is None:
        text = data.decode(name, "surrogateescape")
        beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
        if len(_STRAY.findall(text)) <= beyond_ascii / 2:
            remark(
                f"{origin}: some bytes are not UTF-8, so they are read as cp1252; if names look wrong, pass --encoding"
            )
            return _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
        page = _western_page(data)
    remark(f"{origin}: not UTF-8, so read as {page}; if names look wrong, pass --encoding")
    return data.decode(page, "replace")


def _other_script(data: bytes) -> str | None:
    """In Western text, accented letters stand alone or in pairs. In other scripts they come in runs."""
    first = re.search(rb"[\x80-\xff]", data)
    assert first is not None
    sample = data[first.start() : first.start() + _SAMPLE]
    in_runs = sum(map(len, re.findall(rb"(?:[\x80-\xff][\x40-\xff]){2,}", sample)))
    if in_runs < len(re.findall(rb"[\x80-\xff]", sample)) / 2:
        return None
    if _suits(sample, "utf-8", "[^ \ufffd]"):  # with a few stray bytes
        return None
    page = next((page for page, letters in _OTHER_PAGES.items() if _suits(sample, page, letters)), None)
    return page and _SUPERSETS.get(page, page)


def _suits(sample: bytes, page: str, letters: str) -> bool:
    foreign = re.sub("[\0-\x7f]+", " ", sample.decode(page, "replace"))
    return len(re.findall(letters, foreign)) >= _LEAST_FIT * len(foreign.replace(" ", ""))


def _western_page(data: bytes) -> str:
    """Most accented letters are in lower case, and each code page takes the others' for capitals or signs."""
    every = np.frombuffer(data, np.uint8)
    counts = np.bincount(every[every > 127], minlength=256)
    return max(_WESTERN_PAGES, key=lambda page: counts[list(_WESTERN_LETTERS.encode(page, "ignore"))].sum())

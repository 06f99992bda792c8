"""From bytes to text, in whichever encoding they seem to be. Every guess is remarked on.

charset-normalizer knows many code pages, but often takes Western text for Central European. So the Western pages are
tried first, by their alphabets. ``benchmarks/quality/decoding.py`` measures each way.
"""

import re

from ....core.errors import InputError
from ....core.storage.files import unicode_encoding
from ..remarks import remark
from .optional_imports import lacking

_STRAY = re.compile("[\udc80-\udcff]")  # a byte that is not UTF-8
_WESTERN_PAGES = ("cp1252", "mac-roman", "cp850")
_WESTERN_ALPHABETS = ("áàâãçéêíóôõúü", "áéíñóúü", "àâçéèêëîïôœùû", "äöüßé", "àèéìòù", "éëïöó", "åäöé", "åæøé")
_COMMON_LETTERS = "áàâãäçéèêíñóôõöúü\u2019\u00a0"
_SIGNS = re.compile("[\u00a0\u2013\u2014\u2019\u201c-\u201e…«»€£°ºª®©™¿¡]")
_LEAST_FIT = 0.97  # the share of accented words that must look Western
_OTHER_PAGES = "cp1250 iso8859_2 cp1251 koi8_r cp866 cp1253 cp1254 cp1255 cp1256 cp1257 cp874"
_MULTIBYTE_PAGES = "cp932 euc_jp cp949 gb18030 big5"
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
    text = data.decode(name, "surrogateescape")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if len(_STRAY.findall(text)) <= beyond_ascii / 2:
        remark(f"{origin}: some bytes are not UTF-8, so they are read as cp1252; if names look wrong, pass --encoding")
        return _STRAY.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    page = _likeliest_page(data)
    remark(f"{origin}: not UTF-8, so read as {page}; if names look wrong, pass --encoding")
    return data.decode(page, "replace")


def _likeliest_page(data: bytes) -> str:
    """Numbers and dates would drown the names, so only cells beyond ASCII are looked at."""
    first = re.search(rb"[\x80-\xff]", data)
    assert first is not None
    start = max(data.rfind(b"\n", 0, first.start()), first.start() - _SAMPLE // 2, 0)
    cells = re.split(rb"[,;\t\r\n]", data[start : start + _SAMPLE])
    sample = b" ".join(cell for cell in (cells[:-1] if len(data) > start + _SAMPLE else cells) if not cell.isascii())
    # Most accented letters are in lower case, and each Western page takes the others' for capitals or signs.
    western = max(_WESTERN_PAGES, key=lambda page: sum(map(sample.count, _COMMON_LETTERS.encode(page, "ignore"))))
    words = re.findall("[A-Za-z\x80-\uffff]+", _SIGNS.sub(" ", sample.decode(western, "replace")))
    fits = [_looks_western(word) for word in words if not word.isascii()]
    if sum(fits) >= _LEAST_FIT * len(fits):
        return western
    try:
        import charset_normalizer
    except ImportError as error:
        raise lacking(error) from None
    pages = [western, *_OTHER_PAGES.split(), *_MULTIBYTE_PAGES.split()]
    korean = sample.decode("cp949", "replace")
    if 5 * len(re.findall("[\u4e00-\u9fff]", korean)) > len(re.findall("[\uac00-\ud7a3]", korean)):
        pages.remove("cp949")  # a little Chinese passes for Korean that mixes in Chinese characters, which is rare
    match = charset_normalizer.from_bytes(sample, cp_isolation=pages).best()
    return match.encoding if match else western


def _looks_western(word: str) -> bool:
    """Its accents are those of one language, and stand alone or in pairs."""
    accented = {letter for letter in word.lower() if not letter.isascii()}
    in_one_alphabet = any(accented <= set(alphabet) for alphabet in _WESTERN_ALPHABETS)
    usual_case = word.islower() or word.istitle() or word.isupper()
    return in_one_alphabet and usual_case and not re.search("[^\0-\x7f]{3}", word)

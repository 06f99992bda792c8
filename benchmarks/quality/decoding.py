"""How many exports in legacy encodings are read exactly: by CrowdPromo, and by charset-normalizer alone.

python benchmarks/quality/decoding.py  # names come from the system's gettext catalogues, such as GTK's
"""

import gettext
import random
import re
from collections import Counter, defaultdict

import charset_normalizer

from crowdfund_env.market.exports.files.decoding import decode
from crowdfund_env.market.exports.remarks import collected

PAGES = {
    "pt_BR es fr de it nl sv da fi": "cp1252 mac-roman cp850",
    "pl cs hu hr": "cp1250 iso8859-2",
    "ru": "cp1251 koi8-r cp866",
    "uk bg": "cp1251",
    "el": "cp1253",
    "tr": "cp1254",
    "he": "cp1255",
    "ar": "cp1256",
    "lt": "cp1257",
    "th": "cp874",
    "ja": "cp932 euc-jp",
    "ko": "cp949",
    "zh_CN": "gbk",
    "zh_TW": "big5",
}
CATALOGUES = ("gtk20", "gtk30", "gtk30-properties", "glib20", "shared-mime-info", "PackageKit")
ROWS = (3, 10, 40, 200)
REPEATS = 6


def phrases(language):
    found = set()
    for name in CATALOGUES:
        catalogue = getattr(gettext.translation(name, "/usr/share/locale", [language], fallback=True), "_catalog", {})
        found |= {re.sub(r"\(_.\)|_", "", text) for english, text in catalogue.items() if text != english}
    return sorted(text for text in found if 6 <= len(text) <= 50 and not re.search(r'[%\n",<]', text))


def exports(rng):
    """Each one's code page and its text."""
    for languages, pages in PAGES.items():
        for known in map(phrases, languages.split()):
            for page in pages.split():
                names = [name for name in known if name.encode(page, "replace").decode(page) == name]
                for rows in ROWS * REPEATS if names else ():
                    lines = [f"{i},{rng.choice(names)},{100 * i},2025-03-01,2025-04-01" for i in range(rows)]
                    yield page, "\n".join(["id,name,goal,start,deadline", *lines])


def ours(data):
    with collected():
        return decode("export", data, None)


def library(data):
    return str(charset_normalizer.from_bytes(data).best())


def main(readers):
    right = defaultdict(Counter)
    for page, text in exports(random.Random(2)):
        if not text.isascii():
            results = {"files": 1, **{name: read(text.encode(page)) == text for name, read in readers.items()}}
            right[page].update(results)
            right["total"].update(results)
    for page, counts in sorted(right.items()):
        print(f"{page:10}", "  ".join(f"{name} {count:4d}" for name, count in counts.items()))


if __name__ == "__main__":
    main({"crowdpromo": ours, "charset-normalizer": library})
